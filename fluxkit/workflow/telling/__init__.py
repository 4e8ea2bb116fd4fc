"""How a run tells what it is doing: progress bars on a terminal, and a log in the output folder."""
