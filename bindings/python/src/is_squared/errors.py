"""The messages of is2, as Python's exceptions and warnings."""


class Is2Error(Exception):
    """Any failure of is2."""


class InputError(Is2Error, ValueError):
    """The data, the model or an option cannot be used. The message says what to do."""


class DeviceUnavailableError(Is2Error):
    """The device that was asked for cannot run here."""


class SetupError(Is2Error):
    """Node.js is missing."""


class Is2Warning(UserWarning):
    """A doubt about the data, the model or an estimate."""
