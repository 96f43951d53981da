"""Count a Parquet file's rows in a process of its own, since some damage makes the library abort."""

from hesdesk.formats.sheets.limits import MOST_ROWS


def serve(path: str) -> None:
    from arro3.io import read_parquet

    count = 0
    for batch in read_parquet(path):  # Quick, since no value becomes a Python object.
        if (count := count + batch.num_rows) > MOST_ROWS:
            break
    print(count, flush=True)
