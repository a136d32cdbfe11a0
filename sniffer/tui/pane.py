"""What the tabs have in common."""

from dataclasses import replace

from textual.binding import Binding, BindingType
from textual.containers import Vertical

from sniffer.watch.view_model import ViewModel


def at_once(*bindings: Binding) -> list[BindingType]:
    """These act before the next key is routed. Else keys that arrive together go to the widget of before."""
    return [replace(binding, priority=True) for binding in bindings]


class Pane(Vertical):
    def __init__(self, model: ViewModel, id: str) -> None:
        super().__init__(id=id)
        self.model = model

    def redraw(self) -> None:
        """Called for the tab in sight, whenever the board may have changed."""
        raise NotImplementedError

    def enter(self) -> None:
        """Called when it comes into sight, to take the keys."""
        self.screen.set_focus(self)
