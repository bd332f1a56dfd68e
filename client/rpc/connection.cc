#include "client/rpc/connection.h"

#include <grpc/support/log.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <mutex>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "absl/time/clock.h"
#include "base/status.h"
#include "client/io/console.h"

namespace leeway::client {
namespace {

constexpr int kConnectMilliseconds = 5000;
constexpr int kKeepaliveMilliseconds = 20000;
constexpr int kMaxResponseBytes = 256 << 20;
constexpr absl::Duration kRetryPause = absl::Milliseconds(50);
constexpr absl::Duration kLongestRetryPause = absl::Seconds(1);

// gRPC is never shut down, because that waits for its threads. Its log would repeat what the statuses say.
void StartGrpc(const Endpoint& endpoint) {
  static std::once_flag once;
  std::call_once(once, [&] {
    if (!endpoint.embedded && std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
    grpc_init();
  });
}

using Credentials = std::shared_ptr<grpc::ChannelCredentials>;

Credentials CredentialsFor(const Endpoint& endpoint) {
  return endpoint.tls ? grpc::SslCredentials({endpoint.ca, endpoint.key, endpoint.cert})
                      : grpc::InsecureChannelCredentials();
}

Credentials TrustingAnyCertificate() {
  grpc::experimental::TlsChannelCredentialsOptions options;
  options.set_verify_server_certs(false);
  options.set_check_call_host(false);
  options.set_certificate_verifier(std::make_shared<grpc::experimental::NoOpCertificateVerifier>());
  return grpc::experimental::TlsCredentials(options);
}

std::shared_ptr<grpc::Channel> MakeChannel(const Endpoint& endpoint, const Credentials& credentials) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxResponseBytes);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // A new channel must not inherit the back-off of the one that failed.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // Despite its name, the time allowed for one attempt to connect.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, kConnectMilliseconds);
  arguments.SetInt(GRPC_ARG_DNS_ARES_QUERY_TIMEOUT_MS, kConnectMilliseconds);
  if (!endpoint.target.starts_with("unix:")) {
    // A machine that vanishes closes no connection; only a ping finds it out.
    arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMilliseconds);
    arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  }
  return grpc::CreateCustomChannel(endpoint.target, credentials, arguments);
}

bool AwaitConnected(grpc::Channel& channel) {
  const auto deadline = std::chrono::system_clock::now() + std::chrono::milliseconds(2 * kConnectMilliseconds);
  while (true) {
    const grpc_connectivity_state state = channel.GetState(/*try_to_connect=*/true);
    if (state != GRPC_CHANNEL_IDLE && state != GRPC_CHANNEL_CONNECTING) return state == GRPC_CHANNEL_READY;
    if (!channel.WaitForStateChange(state, deadline)) return false;
  }
}

// gRPC ships no stub for its health service. The request is empty, and the good response is two bytes.
grpc::Status AskHealth(const std::shared_ptr<grpc::Channel>& channel, grpc::ClientContext& context) {
  const std::string serving = "\x08\x01";
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::milliseconds(kConnectMilliseconds));
  grpc::Slice bytes;
  grpc::ByteBuffer response;
  grpc::Status status;
  grpc::CompletionQueue queue;
  const auto call = grpc::GenericStub(channel).PrepareUnaryCall(&context, "/grpc.health.v1.Health/Check",
                                                                grpc::ByteBuffer(&bytes, 1), &queue);
  call->StartCall();
  call->Finish(&response, &status, &status);
  void* tag = nullptr;
  bool finished = false;
  queue.Next(&tag, &finished);
  if (!status.ok()) return {grpc::UNAVAILABLE, status.error_message()};
  const bool well = response.DumpToSingleSlice(&bytes).ok() && std::ranges::equal(bytes, serving);
  return well ? status : grpc::Status(grpc::UNAVAILABLE, "it is not serving");
}

absl::Status Interrupted() { return absl::CancelledError("interrupted"); }

}  // namespace

Connection::Connection(Endpoint endpoint, std::unique_ptr<PrivateServer> server)
    : endpoint_(std::move(endpoint)), server_(std::move(server)) {}

absl::Status Connection::CallOnce(const Attempt& attempt) {
  if (stub_ == nullptr) RETURN_IF_ERROR(Connect());
  grpc::ClientContext context;
  if (!endpoint_.token.empty()) context.AddMetadata("authorization", "Bearer " + endpoint_.token);
  if (!Register(&context)) return Interrupted();
  const grpc::Status status = attempt(*stub_, context);
  if (!Register(nullptr) && !status.ok()) return Interrupted();
  return Explain(status, context);
}

absl::Status Connection::CallAndRetry(const Attempt& attempt) {
  absl::Time give_up;
  for (failures_ = 0;; ++failures_) {
    absl::Status status = CallOnce(attempt);
    if (!absl::IsUnavailable(status) || !reached_) return status;
    if (failures_ == 0) {
      give_up = absl::Now() + endpoint_.patience;
      if (endpoint_.patience > absl::ZeroDuration() && !endpoint_.embedded) {
        Warn(absl::StrCat("lost ", endpoint_.name, "; trying again for ", absl::FormatDuration(endpoint_.patience)));
      }
    } else if (absl::Now() >= give_up) {
      return status;
    }
    stub_ = nullptr;
    if (!Sleep(std::min(kRetryPause * (failures_ + 1), kLongestRetryPause))) return Interrupted();
  }
}

absl::Status Connection::CheckHealth() const {
  StartGrpc(endpoint_);
  // TLS comes first, since a server with it logs each connection without it.
  if (grpc::ClientContext context;
      !endpoint_.tls && AskHealth(MakeChannel(endpoint_, TrustingAnyCertificate()), context).ok()) {
    return absl::OkStatus();
  }
  grpc::ClientContext context;
  return Explain(AskHealth(MakeChannel(endpoint_, CredentialsFor(endpoint_)), context), context);
}

void Connection::SetInterrupted(bool interrupted) {
  const absl::MutexLock lock(&mutex_);
  interrupted_ = interrupted;
  if (interrupted && current_ != nullptr) current_->TryCancel();
}

// A failure to connect is left for the call to report, since only a call learns the reason.
absl::Status Connection::Connect() {
  StartGrpc(endpoint_);
  const std::shared_ptr<grpc::Channel> channel = MakeChannel(endpoint_, CredentialsFor(endpoint_));
  if (server_ != nullptr) RETURN_IF_ERROR(server_->AwaitReady());
  reached_ = reached_ || server_ != nullptr || AwaitConnected(*channel);
  stub_ = v1::LeewayService::NewStub(channel);
  return absl::OkStatus();
}

absl::Status Connection::Explain(const grpc::Status& status, const grpc::ClientContext& context) const {
  const std::string whole_message = status.error_message();
  absl::string_view message = whole_message;
  switch (status.error_code()) {
    case grpc::OK:
      return absl::OkStatus();
    case grpc::CANCELLED:  // Not by us, so by a server that is going away.
    case grpc::UNAVAILABLE:
      absl::ConsumePrefix(&message, "failed to connect to all addresses; last error: ");
      absl::ConsumePrefix(&message, "UNKNOWN: ");
      absl::ConsumePrefix(&message, "UNAVAILABLE: ");
      return absl::UnavailableError(absl::StrCat(
          "cannot reach ", endpoint_.name, ": ", message,
          server_ != nullptr ? ". It has ended; the system may have run out of memory"
          : reached_         ? ""
                             : ". Check that leewayd listens there, and that --server and the TLS flags match it"));
    case grpc::UNAUTHENTICATED:
    case grpc::PERMISSION_DENIED:
      return absl::UnauthenticatedError(absl::StrCat(endpoint_.name, " refuses the credentials: ", message,
                                                     ". See --token-file, LEEWAY_TOKEN and --tls-cert"));
    default:
      break;
  }
  const auto& metadata = context.GetServerTrailingMetadata();
  if (const auto found = metadata.find("leeway-key-bin"); found != metadata.end() && !found->second.empty()) {
    const std::string key(found->second.data(), found->second.size());
    return KeyError(key, absl::StripPrefix(message, key + ": "));
  }
  return {static_cast<absl::StatusCode>(status.error_code()), message};
}

bool Connection::Sleep(absl::Duration duration) {
  const absl::MutexLock lock(&mutex_);
  return !mutex_.AwaitWithTimeout(absl::Condition(&interrupted_), duration);
}

bool Connection::Register(grpc::ClientContext* context) {
  const absl::MutexLock lock(&mutex_);
  current_ = interrupted_ ? nullptr : context;
  return !interrupted_;
}

}  // namespace leeway::client
