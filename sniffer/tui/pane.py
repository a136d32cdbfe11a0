"""What the tabs have in common."""

from dataclasses import replace

from textual.binding import Binding, BindingType
from textual.containers import Vertical

from sniffer.watch.view_model import ViewModel


def at_once(*bindings: Binding) -> list[BindingType]:
    """Makes key bindings that act before the next key is routed.

    Otherwise, keys that arrive together would all go to the widget that had the focus before.
    """
    return [replace(binding, priority=True) for binding in bindings]


class Pane(Vertical):
    """The base class of the tabs."""

    def __init__(self, model: ViewModel, id: str) -> None:
        super().__init__(id=id)
        self.model = model

    def redraw(self) -> None:
        """Draws the tab. It is called for the visible tab whenever the view model may have changed."""
        raise NotImplementedError

    def enter(self) -> None:
        """Takes the keyboard focus. It is called when the tab becomes visible."""
        self.screen.set_focus(self)
