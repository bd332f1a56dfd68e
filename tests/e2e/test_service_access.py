"""No one is let in: credentials, and guards against a second server."""

import signal

import grpc
import pytest
from conftest import TOKEN, tls_flags
from service_client import LIMIT_REACHED, TIMEOUT, Client, Code, problem, refused

pytestmark = pytest.mark.usefixtures("api")

REFLECTION = "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
# ServerReflectionRequest(list_services=""), one for the file that defines the health service,
# and HealthCheckResponse(status=SERVING).
LIST_SERVICES = b"\x3a\x00"
DESCRIBE_HEALTH = b"\x22\x15grpc.health.v1.Health"
SERVING = b"\x08\x01"


def tls(keys, name=None):
    files = ["authority.crt"] + ([f"{name}.key", f"{name}.crt"] if name else [])
    return grpc.ssl_channel_credentials(*((keys / file).read_bytes() for file in files))


def raw_call(client, path, message=b""):
    return next(client.channel.stream_stream(path)(iter([message]), timeout=TIMEOUT, metadata=client.metadata))


def assert_only_health_answers(client, api):
    service = api.DESCRIPTOR.services_by_name["LeewayService"]
    for path in [f"/{service.full_name}/{method.name}" for method in service.methods] + [REFLECTION]:
        with refused(Code.UNAUTHENTICATED):
            raw_call(client, path)
    for method in ("Check", "Watch"):
        assert raw_call(client, f"/grpc.health.v1.Health/{method}") == SERVING


def assert_is_let_in(client):
    assert client.wait(client.create(problem())).state == LIMIT_REACHED
    assert b"leeway.v1.LeewayService" in raw_call(client, REFLECTION, LIST_SERVICES)
    assert b"HealthCheckResponse" in raw_call(client, REFLECTION, DESCRIBE_HEALTH)


@pytest.mark.parametrize("how", ["file and TLS", "environment"])
def test_every_call_but_health_needs_the_token(start_server, api, keys, how):
    if how == "environment":
        server, credentials = start_server("--log-level", "debug", env={"LEEWAY_TOKEN": TOKEN}), None
    else:
        server = start_server("--log-level", "debug", "--token-file", keys / "token", *tls_flags(keys))
        credentials = tls(keys)
    for wrong in (None, "", TOKEN[:-1], TOKEN + "x", TOKEN.upper()):
        assert_only_health_answers(Client(server.address, credentials, wrong), api)
    assert_is_let_in(Client(server.address, credentials, TOKEN))
    assert TOKEN[:-1] not in server.log().lower()


def test_every_call_but_health_needs_a_signed_certificate(start_server, api, keys):
    server = start_server(*tls_flags(keys), "--tls-client-ca", keys / "authority.crt")
    assert_only_health_answers(Client(server.address, tls(keys)), api)
    for outsider in (Client(server.address, tls(keys, "stranger")), Client(server.address)):
        with refused(Code.UNAVAILABLE):
            outsider.call("ListJobs")
    assert_is_let_in(Client(server.address, tls(keys, "user")))


def test_with_both_credentials_one_is_not_enough(start_server, api, keys):
    server = start_server(*tls_flags(keys), "--tls-client-ca", keys / "authority.crt", "--token-file", keys / "token")
    assert_only_health_answers(Client(server.address, tls(keys), TOKEN), api)
    assert_only_health_answers(Client(server.address, tls(keys, "user")), api)
    assert_is_let_in(Client(server.address, tls(keys, "user"), TOKEN))


def test_the_health_command_needs_no_credential_and_leaves_no_warning(start_server, leeway, keys):
    token = ("--token-file", keys / "token")
    for flags in (token, (*token, *tls_flags(keys), "--tls-client-ca", keys / "authority.crt")):
        server = start_server("--log-level", "warning", *flags)
        assert leeway("health", "--server", server.address).stdout == "serving\n"
        assert server.log() == ""
    leeway("health", "--server", server.address, "--tls-ca", keys / "authority.crt")
    leeway("health", "--server", server.address, "--tls-ca", keys / "stranger.crt", status=3)
    server.stop()
    assert "cannot reach" in leeway("health", "--server", server.address, status=3).stderr


def test_listening_beyond_loopback_is_refused_without_both_tls_and_a_credential(leewayd, keys):
    for flags in ((), tls_flags(keys), ("--token-file", keys / "token")):
        assert "--insecure" in leewayd("--listen", "0.0.0.0:0", *flags, status=2).stderr


def test_files_that_cannot_protect_anything_are_refused(leewayd, keys, tmp_path):
    (tmp_path / "blank").write_text("\n")
    for flags in (("--token-file", tmp_path / "blank"),
                  ("--tls-cert", keys / "server.crt", "--tls-key", keys / "user.key"),
                  ("--tls-key", keys / "server.key", "--tls-cert", keys / "token"),
                  (*tls_flags(keys), "--tls-client-ca", keys / "token"),
                  ("--tls-client-ca", keys / "authority.crt")):
        assert flags[-2] in leewayd("--listen", "127.0.0.1:0", *flags, status=2).stderr


def test_a_second_server_on_the_same_port_or_data_is_refused(start_server, leewayd, tmp_path):
    for _ in ("a new store", "an existing store"):
        first = start_server("--data", tmp_path)
        for flags in (("--listen", first.address),
                      ("--listen", first.address.replace("127.0.0.1", "localhost")),
                      ("--listen", "127.0.0.1:0", "--data", tmp_path)):
            assert "in use" in leewayd(*flags, status=1).stderr
        assert_is_let_in(Client(first.address))
        assert first.stop() == 0


def test_a_socket_is_taken_over_only_from_a_server_that_has_died(start_server, leewayd, tmp_path_factory):
    path = tmp_path_factory.mktemp("socket") / "socket"
    first = start_server(listen=f"unix:{path}")
    assert "in use" in leewayd("--listen", first.address, status=1).stderr
    assert_is_let_in(Client(first.address))
    first.stop(signal.SIGKILL)
    assert start_server(listen=first.address).stop() == 0
    assert not path.exists()
    path.write_text("precious")
    assert "not a socket" in leewayd("--listen", first.address, status=1).stderr
    assert path.read_text() == "precious"
