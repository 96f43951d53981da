"""Write the simulated examples in resources/ from their seeded generators."""

from hesdesk.analysis.hes_example import simulate_hes
from hesdesk.formats.files import write_csv
from hesdesk.formats.results import sheet_rows
from hesdesk.formats.system_file import hes70
from hesdesk.paths import resource

if __name__ == "__main__":
    sheet = simulate_hes(hes70()).sheet
    write_csv(resource(sheet.source), sheet_rows(sheet))
