"""Finding Java, and getting Apache Kafka's jars into the user's cache."""

import os
import re
import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from minorunit.sandbox.errors import KafkaUnavailableError
from minorunit.sandbox.workspace import Workspace

KAFKA_VERSION = "4.4.0"

_MINIMUM_JAVA_VERSION = 17
_COPY_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
_MAVEN_TIMEOUT_SECONDS = 600
# Written last, so a folder without it holds an interrupted download.
_MANIFEST = "jars.txt"


@dataclass(frozen=True)
class KafkaInstall:
    java: Path
    jars_folder: Path


def install_kafka(notify: Callable[[str], None]) -> KafkaInstall:
    """Return a runnable Apache Kafka, downloading it the first time."""
    java = _find_java()
    try:
        cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
        folder = cache / "minorunit" / f"kafka-{KAFKA_VERSION}"
        if not _is_complete(folder):
            _download_once(folder, notify)
    except OSError as error:
        raise KafkaUnavailableError(f"Apache Kafka could not be cached ({error})") from error
    return KafkaInstall(java, folder)


def _find_java() -> Path:
    java = shutil.which("java")
    if java is None:
        raise KafkaUnavailableError("Java is not on PATH")
    try:
        banner = subprocess.run(
            [java, "-XX:-UsePerfData", "-version"], capture_output=True, timeout=60, check=True
        ).stderr
    except (OSError, subprocess.SubprocessError) as error:
        raise KafkaUnavailableError(f"{java} does not run") from error
    version = re.search(rb'version "(\d+)', banner)
    if version is None or int(version[1]) < _MINIMUM_JAVA_VERSION:
        raise KafkaUnavailableError(f"Java is older than version {_MINIMUM_JAVA_VERSION}")
    return Path(java).absolute()


def _is_complete(folder: Path) -> bool:
    try:
        names = (folder / _MANIFEST).read_text(encoding="utf-8").split()
    except FileNotFoundError:
        return False
    return bool(names) and all((folder / name).is_file() for name in names)


def _download_once(folder: Path, notify: Callable[[str], None]) -> None:
    maven = shutil.which("mvn")
    if maven is None:
        raise KafkaUnavailableError("Maven is not on PATH")
    with Workspace() as workspace:
        import fcntl  # Not at the top: Windows has none, and Workspace has the message for that.

        notify(f"Downloading Apache Kafka {KAFKA_VERSION} into {folder} (first run only).")
        folder.parent.mkdir(parents=True, exist_ok=True)
        with folder.with_name(f"{folder.name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not _is_complete(folder):
                _publish(_resolve(Path(maven).absolute(), workspace), folder)


def _resolve(maven: Path, workspace: Workspace) -> Path:
    shutil.copy(Path(__file__).with_name("pom.xml"), workspace.folder)
    options = ["--batch-mode", "--quiet", "--strict-checksums", "--update-snapshots"]
    settings = [f"-Dkafka.version={KAFKA_VERSION}", "-DoutputDirectory=jars"]
    run = workspace.spawn("maven", [maven, *options, *settings, _COPY_GOAL])
    if not run.finish(_MAVEN_TIMEOUT_SECONDS):
        raise KafkaUnavailableError(f"Maven could not get Apache Kafka ({run.failure()})")
    return workspace.folder / "jars"


def _publish(jars_folder: Path, folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(jars_folder, folder)
    draft = folder / f"{_MANIFEST}.part"
    draft.write_text("\n".join(jar.name for jar in jars_folder.iterdir()), encoding="utf-8")
    draft.replace(folder / _MANIFEST)
