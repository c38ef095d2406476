"""Fleet files, and the forms in which `flatsat schedule` gives a plan."""
