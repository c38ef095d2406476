"""Plans of manoeuvres: the app that walks them, their gates, and the steps that change an orbit."""
