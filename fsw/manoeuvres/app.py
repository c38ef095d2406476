from fsw.app import App


class Manoeuvres(App):
    pass
