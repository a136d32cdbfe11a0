"""What the tabs have in common."""

from textual.containers import Vertical

from sniffer.watch.board import Board


class Pane(Vertical):
    def __init__(self, board: Board, id: str) -> None:
        super().__init__(id=id)
        self.board = board

    def redraw(self) -> None:
        """Called for the tab in sight, whenever the board may have changed."""
        raise NotImplementedError

    def enter(self) -> None:
        """Called when it comes into sight, to take the keys."""
        self.focus()
