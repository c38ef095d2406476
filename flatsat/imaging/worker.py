"""The chain in a process of its own, so that it holds up no control cycle.

Pickles pass over its standard input and output, between two processes of one installation. It ends
when its input closes, as that does however the bench dies.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from typing import IO, Any

import cv2

from flatsat.imaging.chain import Answer, Chain, Setup, SourceError
from flatsat.imaging.rehearsal import CHASER, rehearse
from fsw.imaging.jobs import Job, Outcome
from hil.devices.imager import Exposure

_REHEARSED_S = 10.0
_GRACE_S = 1.0


class Worker:
    """Making it waits for the process to be ready. Nothing else waits.

    A thread does the talking. If the process dies, its job fails and the next starts another.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._jobs: queue.SimpleQueue[tuple[Mapping[str, Exposure], Job] | None]
        self._jobs = queue.SimpleQueue()
        self._answers: queue.SimpleQueue[Answer] = queue.SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        try:
            predictor = self._launch()
        except BaseException:
            self._end()
            raise
        if predictor:
            with suppress(Exception):  # if it is lasting, the flight will meet and report it
                predictor.predict(_REHEARSED_S, CHASER)
        self._thread = threading.Thread(target=self._serve, name="vision", daemon=True)
        self._thread.start()

    def start(self, exposures: Mapping[str, Exposure], job: Job) -> None:
        self._jobs.put((exposures, job))

    def poll(self) -> Answer | None:
        return None if self._answers.empty() else self._answers.get()

    def close(self) -> None:
        self._closed = True
        self._jobs.put(None)
        if process := self._process:
            process.kill()
        self._thread.join(_GRACE_S)

    def _launch(self) -> Any:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is the bench's to handle
        )
        if isinstance(ready := self._ask(self._setup), SourceError):
            raise ready
        return ready

    def _ask(self, question: object) -> Any:
        assert self._process and self._process.stdin and self._process.stdout
        _send(question, self._process.stdin)
        return pickle.load(self._process.stdout)

    def _serve(self) -> None:
        while (work := self._jobs.get()) and not self._closed:
            try:
                if not self._process:
                    self._launch()
                answer = self._ask(work)
            except Exception as error:
                status = self._end()
                cause = f"the vision process ended with status {status}"
                answer = Answer(Outcome(error=cause, traceback=repr(error)), {})
            self._answers.put(answer)
        self._end()

    def _end(self) -> int | None:
        process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                pipe.close()
        return process.wait()


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _main() -> None:
    questions, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not pass for an answer
    cv2.setNumThreads(max(1, cv2.getNumberOfCPUs() - 1))
    with suppress(EOFError, BrokenPipeError):
        setup = pickle.load(questions)
        try:
            chain = Chain(setup)
        except SourceError as error:
            _send(error, answers)
            return
        predictor = None
        with suppress(Exception):  # if it is lasting, the flight will meet and report it
            predictor = rehearse(setup, chain.processor)
        _send(predictor, answers)
        while True:
            _send(chain.run(*pickle.load(questions)), answers)


if __name__ == "__main__":
    _main()
