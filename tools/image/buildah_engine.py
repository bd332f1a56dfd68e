"""The image under buildah, which needs root, but neither an engine nor a registry.

buildah only runs commands in an image, so the entry point, the health check and the stop signal are read from the
image's configuration and carried out here.
"""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from engine import DATA, DOCKERFILE, ROOT, SECRETS, TIMEOUT, Result, attempt, output, show

# Outside the checkout, which is the build's context.
STORE = Path("/var/cache/leeway-image")
BUILDAH = ["env", "BUILDAH_ISOLATION=chroot", "buildah", "--root", f"{STORE}/images", "--runroot", f"{STORE}/run",
           "--storage-driver", "vfs"]
IN_NEW_NETWORK = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
IMAGE = "localhost/leeway"
BASE = "localhost/leeway-base"


def buildah(*words: object) -> str:
    return output(attempt(*BUILDAH, *words))


def make_base() -> None:
    """A minimal Debian 12, from the mirror that apt uses. It is kept for the next build."""
    if attempt(*BUILDAH, "inspect", "--type", "image", BASE).returncode == 0:
        return
    show("apt-get", "update", "-qq")
    mirrors = output(attempt("apt-get", "indextargets", "--format", "$(REPO_URI)", "Codename: bookworm")).split()
    if not mirrors:
        raise SystemExit("apt has no mirror of Debian 12 to make a base image from; name an image in BASE")
    with tempfile.TemporaryDirectory(dir=STORE) as folder:
        root = Path(folder) / "root"
        show("debootstrap", "--variant=minbase", "bookworm", root, mirrors[0])
        for package in root.glob("var/cache/apt/archives/*.deb"):
            package.unlink()
        container = buildah("from", "scratch")
        buildah("add", "--quiet", container, root, "/")
        buildah("commit", "--quiet", "--rm", container, BASE)


class Buildah:
    server: subprocess.Popen[str]

    def __init__(self) -> None:
        if os.geteuid() != 0:
            raise SystemExit("building with buildah needs root")
        STORE.mkdir(exist_ok=True)
        self.volume = Path(tempfile.mkdtemp(dir=STORE))
        self.config: dict[str, Any] = {}
        self.container = ""
        self.mounts: list[str] = []
        self.server_id = 0

    def build(self, base: str | None, flags: list[str]) -> str:
        if base is None:
            make_base()
        show(*BUILDAH, "build", "--format", "docker", "--no-cache", "--force-rm", "--file", DOCKERFILE,
             "--tag", IMAGE, "--build-arg", f"BASE={base or BASE}", *flags, ROOT)
        buildah("rmi", "--prune")
        self.config = json.loads(buildah("inspect", "--type", "image", IMAGE))["Docker"]["config"]
        # As Docker does, a new volume takes the owner and the mode of the image's folder.
        user, group, mode = output(self._run_once("stat", "--format", "%u %g %a", DATA)).split()
        os.chown(self.volume, int(user), int(group))
        self.volume.chmod(int(mode, 8))
        return f"To export it: {' '.join(BUILDAH[2:])} push {IMAGE} docker-archive:leeway.tar:leeway"

    def _create(self, *mounts: str) -> None:
        self.container = buildah("from", "--pull-never", IMAGE)
        # buildah may let the image's own volume hide ours.
        buildah("config", f"--volume={DATA}-", self.container)
        self.mounts = [f"--volume={mount}" for mount in mounts]

    def _remove(self) -> None:
        buildah("rm", self.container)
        self.container = ""

    def _inside(self, *command: str) -> list[str]:
        return [*BUILDAH, "run", *self.mounts, self.container, "--", *command]

    def _run_once(self, *command: str) -> Result:
        self._create()
        result = attempt(*IN_NEW_NETWORK, *self._inside(*command))
        self._remove()
        return result

    def run_bare(self) -> Result:
        return self._run_once(*self.config["Entrypoint"])

    def start(self, secrets: Path) -> None:
        self._create(f"{self.volume}:{DATA}", *(f"{file}:{SECRETS}/{file.name}:ro" for file in secrets.iterdir()))
        # A chroot shares our process ids, so the server can be signalled by its own.
        command = self._inside("sh", "-c", 'echo $$ && exec "$@"', "sh", *self.config["Entrypoint"])
        self.server = subprocess.Popen([*IN_NEW_NETWORK, *command], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                                       text=True)
        assert self.server.stdout is not None
        self.server_id = int(self.server.stdout.readline())

    def is_healthy(self) -> bool:
        if self.server.poll() is not None:
            raise SystemExit("the server has exited")
        return self.execute(*self.config["Healthcheck"]["Test"][1:]).returncode == 0

    def execute(self, *command: str) -> Result:
        return attempt("nsenter", f"--net=/proc/{self.server.pid}/ns/net", *self._inside(*command))

    def stop(self) -> int:
        os.kill(self.server_id, signal.Signals[self.config["StopSignal"]])
        status = self.server.wait(TIMEOUT)
        self._remove()
        return status

    def clean_up(self) -> None:
        if self.server_id and self.server.poll() is None:
            os.kill(self.server_id, signal.SIGKILL)
            self.server.wait(TIMEOUT)
        if self.container:
            self._remove()
        shutil.rmtree(self.volume)
