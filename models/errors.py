"""The two failures that are expected, and so are shown as a sentence and not as a traceback."""


class InputError(ValueError):
    """A file, study or option is wrong. The message names the file, the place and the cause."""


class CannotForecast(Exception):
    """The snapshot does not allow this model to forecast. The message is the reason that the user sees."""
