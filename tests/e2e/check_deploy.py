"""The files in deploy/, as far as they can be checked with no cluster. `./dev package` runs these."""

import json
import re

import yaml
from cli_support import SMALL
from conftest import BIN, ROOT
from installed import run, with_programs
from kubernetes.client import models
from ranks import MPIRUN, skip_without_mpi

DEPLOY = ROOT / "deploy"
SCALARS = {"str": str, "int": int, "bool": bool, "object": (int, str)}


def test_shellcheck_has_no_complaint():
    files = [ROOT / name for name in run("git", "ls-files", cwd=ROOT).splitlines()]
    scripts = [file for file in files if file.is_file() and re.match(rb"#!.*sh\n", file.read_bytes())]
    run("shellcheck", "--severity=warning", *scripts)


def test_compose_accepts_its_file():
    run("docker-compose", "--file", DEPLOY / "compose.yaml", "config", "--quiet")


def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "leewayd.service"
    unit.write_text((DEPLOY / unit.name).read_text().replace("ExecStart=", f"ExecStart={BIN}/"))
    # An unknown key is only a warning.
    assert unit.name not in run("sh", "-c", 'systemd-analyze verify --man=no "$0" 2>&1', unit)


def as_model(value, kind):
    """Raises on a key that the Kubernetes API lacks, a value of the wrong type, and a required key that is missing."""
    if kind in SCALARS:
        assert isinstance(value, SCALARS[kind]), value
        return value
    if inner := re.fullmatch(r"list\[(.+)\]", kind):
        assert isinstance(value, list), value
        return [as_model(entry, inner[1]) for entry in value]
    if inner := re.fullmatch(r"dict\(str, (.+)\)", kind):
        return {key: as_model(entry, inner[1]) for key, entry in value.items()}
    model = getattr(models, kind)
    names = {key: name for name, key in model.attribute_map.items()}
    return model(**{names[key]: as_model(entry, model.openapi_types[names[key]]) for key, entry in value.items()})


def test_the_manifests_fit_the_kubernetes_api_and_their_probes_run(leeway, server):
    service, stateful_set = [as_model(document, "V1" + document["kind"])
                             for document in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text())]
    pod = stateful_set.spec.template
    assert service.spec.selector == stateful_set.spec.selector.match_labels == pod.metadata.labels
    [container] = pod.spec.containers
    volumes = pod.spec.volumes + [claim.metadata for claim in stateful_set.spec.volume_claim_templates]
    assert {mount.name for mount in container.volume_mounts} == {volume.name for volume in volumes}
    for probe in (container.startup_probe, container.readiness_probe, container.liveness_probe):
        program, *words, address = probe._exec.command
        assert (program, address) == ("leeway", f"127.0.0.1:{container.ports[0].container_port}")
        leeway(*words, server.address)


def test_the_slurm_script_solves_with_mpirun_standing_in_for_srun(tmp_path):
    skip_without_mpi()
    srun = tmp_path / "srun"
    srun.write_text(f'#!/bin/sh\nwhile [ "${{1#--}}" != "$1" ]; do shift; done\nexec "{MPIRUN}" -n 2 "$@"\n')
    srun.chmod(0o755)

    def sbatch(*more, status=0):
        run(DEPLOY / "leeway.slurm", SMALL[0], tmp_path / "out", *SMALL[1:], *more, status=status, cwd=ROOT,
            env=with_programs(tmp_path, BIN), timeout=300)
        return json.loads((tmp_path / "out" / "summary.json").read_text())

    first = sbatch()
    assert first["state"] == "converged" and sbatch() == first
    sbatch("--set", "objective.l1=0", status=2)
