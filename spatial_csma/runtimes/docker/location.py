"""Where the engine is, found as the `docker` command finds it: DOCKER_HOST, else the context."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

from docker.context.config import get_current_context_name
from docker.tls import TLSConfig

from air_interface.errors import RunError

_DEFAULT_SOCKET = "unix:///var/run/docker.sock"


@dataclass(frozen=True)
class Location:
    url: str
    named_by: str
    certificates: Path | None = None
    verify: bool = True

    def __str__(self) -> str:
        return f"{self.url} ({self.named_by})"

    def tls(self) -> TLSConfig | None:
        if not self.certificates or self.url.startswith(("unix:", "ssh:")):
            return None
        ca, cert, key = (self.certificates / f"{name}.pem" for name in ("ca", "cert", "key"))
        if not (ca.exists() or cert.exists()):
            raise RunError(f"cannot use {self}: {self.certificates} has no ca.pem or cert.pem")
        return TLSConfig(
            client_cert=(str(cert), str(key)) if cert.exists() else None,
            ca_cert=str(ca) if ca.exists() else None,
            verify=self.verify,
        )


def locate() -> Location:
    config = Path(os.environ.get("DOCKER_CONFIG") or Path.home() / ".docker")
    if url := os.environ.get("DOCKER_HOST"):
        verify = bool(os.environ.get("DOCKER_TLS_VERIFY"))
        folder = os.environ.get("DOCKER_CERT_PATH") or (config if verify else None)
        return Location(url, "DOCKER_HOST", Path(folder) if folder else None, verify)
    if name := os.environ.get("DOCKER_CONTEXT"):
        return _context(config, name, "DOCKER_CONTEXT")
    return _context(config, get_current_context_name() or "default", "`docker context use`")


def _context(config: Path, name: str, chosen_by: str) -> Location:
    """The SDK's own reader will not do: it takes the local engine for a context that it cannot
    find, and finds none until a config.json exists."""
    if name == "default":
        return Location(_DEFAULT_SOCKET, "the default")
    key = hashlib.sha256(os.fsencode(name)).hexdigest()
    description = config / "contexts/meta" / key / "meta.json"
    try:
        endpoint = json.loads(description.read_bytes())["Endpoints"]["docker"]
        url, verify = str(endpoint["Host"]), not endpoint.get("SkipTLSVerify")
    except FileNotFoundError:
        raise RunError(
            f"{chosen_by} chose the Docker context {name!r}, which does not exist; "
            "see `docker context ls`"
        ) from None
    except (OSError, ValueError, KeyError, TypeError):
        raise RunError(f"cannot read the Docker context {name!r} from {description}") from None
    certificates = config / "contexts/tls" / key / "docker"
    return Location(
        url, f"the context {name!r}", certificates if certificates.exists() else None, verify
    )
