"""Write the simulated examples in resources/ from their seeded generators."""

from hesdesk.formats.files import write_csv
from hesdesk.formats.results import sheet_rows
from hesdesk.formats.system_file import hes70, write_system
from hesdesk.paths import resource
from hesdesk.simulation.credit_example import credit_system, simulate_credit
from hesdesk.simulation.hes_example import simulate_hes

if __name__ == "__main__":
    write_system(resource("credit.json"), credit_system())
    for sheet in (simulate_hes(hes70()).sheet, simulate_credit().sheet):
        write_csv(resource(sheet.source), sheet_rows(sheet))
