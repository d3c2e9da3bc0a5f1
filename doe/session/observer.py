"""How long jobs report to their caller."""


class Observer:
    """Receives a study's notes and progress. Subclass it, and pass an instance to `run`, `tune` or `compare`.

    The methods are called from the thread that started the study. Here they do nothing, so a plain `Observer()`
    also turns off a notebook's progress bar.

    Examples
    --------
    >>> import doe
    >>> study = doe.init("annealing")  # a small study of simulated annealing
    >>> class Log(doe.Observer):
    ...     def note(self, message):
    ...         print(message)
    >>> result = doe.run(study, "results", replications=5, observer=Log())
    8 settings ... = 40 runs...
    """

    def note(self, message: str) -> None:
        """Receive a message for the user, such as the size of the study or a warning.

        Parameters
        ----------
        message : str
            Plain text.
        """

    def progress(self, done: int, total: int) -> None:
        """Receive the count of runs, several times a second while runs are under way.

        Parameters
        ----------
        done : int
            The runs that have ended, including those that were stored before.
        total : int
            The runs that are planned. It can change, as when a confirmation starts or a tuning has a time limit.
        """
