"""The project's real Compose file, in a copy of the checkout."""

import json
import os
import shutil
import subprocess

from tests.support.commands import ROOT, wait_until

PROJECT = "spatial-csma-test"


class Checkout:
    def __init__(self, folder, client, owner=None):
        self.folder, self._client = folder, client
        listing = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
        for name in subprocess.check_output(listing, cwd=ROOT, text=True).split("\0"):
            if (ROOT / name).is_file():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / name, folder / name)
        if owner is not None:
            subprocess.run(["chown", "-R", f"{owner}:{owner}", folder], check=True)
        self._log = folder.parent / "compose.log"
        self._started = []

    def start(self, *arguments, **variables):
        with self._log.open("w") as log:
            process = subprocess.Popen(
                ["docker", "compose", "-p", PROJECT, *arguments],
                cwd=self.folder,
                env=os.environ | {name: str(value) for name, value in variables.items()},
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._started.append(process)
        return process

    @property
    def output(self):
        return self._log.read_text()

    def wait_for(self, text, seconds=900):
        """The first `up` builds the images, and CI runs another suite meanwhile."""

        def printed():
            ended = self._started[-1].poll() is not None
            assert text in self.output or not ended, self.output
            return text in self.output

        wait_until(printed, repr(text), seconds)

    def containers(self):
        label = f"com.docker.compose.project={PROJECT}"
        return self._client.containers.list(all=True, filters={"label": label})

    def summaries(self):
        files = sorted(self.folder.glob("results/*/summary.json"))
        return [json.loads(file.read_text()) for file in files]

    def down(self):
        for process in self._started:
            process.kill()
            process.wait()
        self.start("down", "--volumes", "--remove-orphans").wait()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        print(self.output[-6000:])
        self.down()
        assert self.containers() == []
