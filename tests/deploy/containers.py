"""A container's command and environment, run as a local process on loopback."""

import asyncio
import os
import subprocess

from tests.deploy.files import image_environment
from tests.support.installation import MINORUNIT, Installation, Worker
from tests.support.services import free_port


def observer(folder, bootstrap_servers, store_url):
    """Looks at the topics and group under their default names, and ends the processes."""
    site = Installation(folder, bootstrap_servers, store={"url": store_url})
    site.values["kafka"] = {"bootstrap_servers": bootstrap_servers}
    site.configure()
    return site


class Container:
    def __init__(self, site, arguments, environment):
        self.site, self.arguments = site, arguments
        outer = {name: os.environ[name] for name in os.environ if not name.startswith("MINORUNIT_")}
        self.environment = outer | image_environment() | environment
        self.addresses = {}
        """The local address that stands for each port that the container listens on."""
        for name, value in self.environment.items():
            if name.endswith("__LISTEN"):
                host, _, port = value.partition(":")
                assert host == "0.0.0.0", f"{name} could not be reached from outside a container"
                self.environment[name] = self.addresses[int(port)] = f"127.0.0.1:{free_port()}"

    async def execute(self, *arguments, status=0):
        """Its own command, unless another is given. Returns all that it printed."""
        done = await asyncio.to_thread(
            subprocess.run,
            [*MINORUNIT, *(arguments or self.arguments)],
            **self._options(subprocess.PIPE),
            text=True,
            timeout=120,
        )
        assert done.returncode == status, done.stdout
        return done.stdout

    def start(self, http_port=8080):
        log_path = self.site.folder / f"container-{len(self.site.workers)}.log"
        with log_path.open("wb") as log:
            process = subprocess.Popen([*MINORUNIT, *self.arguments], **self._options(log))
        self.site.workers.append(Worker(process, f"http://{self.addresses[http_port]}", log_path))
        return self.site.workers[-1]

    def _options(self, output):
        return {
            "env": self.environment,
            "cwd": self.site.folder,
            "stdout": output,
            "stderr": subprocess.STDOUT,
        }
