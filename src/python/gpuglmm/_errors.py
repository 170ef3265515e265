"""What the package raises and warns."""


class GlmmError(ValueError):
    """The data, the formula or an option cannot be used."""


class ToolError(RuntimeError):
    """The gpuglmm tool was not found, or it failed for a reason other than its input."""


class GlmmWarning(UserWarning):
    """A doubt about a fit. Its `code` is one of those in the manual's page on warnings."""

    def __init__(self, message: str, code: str = "") -> None:
        super().__init__(message)
        self.code = code
