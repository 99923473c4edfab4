"""One large value, sent to each worker once."""

from distributed import Client, Future


class Copies:
    """The value goes to one worker, from which each other fetches it to hold under a key of its own.

    Dask's broadcast would not do, since its memory manager drops all but one copy of a key.
    """

    def __init__(self, client: Client, value: object) -> None:
        self._client, self._value = client, value
        self._sent: Future | None = None
        self._held: dict[str, Future] = {}

    def on(self, worker: str) -> Future:
        if worker not in self._held or self._held[worker].status not in ("pending", "finished"):
            if self._sent is None or self._sent.status != "finished":  # or its last copy went with a worker
                [self._sent] = self._client.scatter([self._value], hash=False)
            place = {"workers": [worker], "allow_other_workers": True}
            self._held[worker] = self._client.submit(_same, self._sent, pure=False, **place)
        return self._held[worker]


def _same(value: object) -> object:
    return value
