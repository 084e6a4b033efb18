from blobtui.cli import run

run()
