"""Parquet files, by way of a DataFrame."""

from pathlib import Path

from fecg_jax.errors import FecgError
from fecg_jax.io import frames, libraries, limits
from fecg_jax.io.table import Table


def read_table(path: Path) -> Table:
    with libraries.needing_extra("a Parquet file", "pyarrow", "parquet"):
        import pyarrow.parquet

    # An open file, as a path could be taken for a URL.
    with libraries.refusing_damage("a Parquet file"), path.open("rb") as file:
        about = pyarrow.parquet.read_metadata(file)
        limits.check_leads(about.num_columns - 2)
        groups = [about.row_group(i) for i in range(about.num_row_groups)]
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        values = max(sum(chunk.num_values for chunk in chunks), about.num_rows * about.num_columns)
        limits.check_in_memory(values)
        limits.check_unpacked(
            max(values, sum(c.total_uncompressed_size for c in chunks)), path.stat().st_size
        )
        schema = [about.schema.column(i) for i in range(about.num_columns)]
        if any(column.max_repetition_level for column in schema):
            raise FecgError("it is a Parquet file with lists in its cells: save it with a sample to a row")
        # Texts stay in their dictionary, or one long text would be copied into every row.
        texts = [column.path for column in schema if column.physical_type == "BYTE_ARRAY"]
        frame = pyarrow.parquet.ParquetFile(file, read_dictionary=texts).read().to_pandas()
    return frames.table(frame)
