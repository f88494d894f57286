"""What a bundle, and then its slot, says about the release in it."""

import msgspec


class Manifest(msgspec.Struct, frozen=True):
    """A release's version, checksum and needs.

    Fields that a later release adds are ignored, so that an old rig can read any bundle.
    """

    version: str
    checksum: str
    guard_version: int
    guard_protocol: int
    python: str | None = None
    """Such as "3.11"; None if any will do."""
    architecture: str | None = None
    wheels: list[str] | None = None
    """The dependencies that it carries, as `name==version`; None if it takes those of the running slot."""
    trusted_keys: str | None = None
    """PEM text to replace the rig's keys; None leaves them."""
