"""The console's pages that know of truth: the instructor's, and the debrief."""

from flatsat.rehearsal.pages import approach, debrief, instructor

PAGES = [instructor.PAGE, approach.PAGE, debrief.PAGE]
