from mmloss.cli._main import main

main(prog_name="mmloss")
