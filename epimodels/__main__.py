from epimodels.cli import main

main(prog_name="epimodels")
