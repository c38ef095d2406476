"""The app that follows the target's orbit."""

from fsw.app import App


class Relative(App):
    pass
