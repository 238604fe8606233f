import io
import zipfile

import duckdb
import pandas as pd


class Download:
    """An export, made and unpacked."""

    def __init__(self, hospital, folder, content, format, **narrowing):
        id = hospital.admin.post("exports/", {"content": content, "format": format, **narrowing}, 202)["id"]
        hospital.work()
        self.export = hospital.admin.get(f"exports/{id}/")
        assert self.export["status"] == "done", self.export["error"]
        response = hospital.admin.api.get(f"{hospital.admin.base}exports/{id}/file/")
        self.name, self.content = response.filename, b"".join(response.streaming_content)
        self.folder = folder / id
        zipfile.ZipFile(io.BytesIO(self.content)).extractall(self.folder)

    def table(self, name):
        """By libraries that had no part in writing it: calamine and DuckDB."""
        if self.export["format"] == "xlsx":
            return pd.read_excel(io.BytesIO(self.content), name, engine="calamine")
        [path] = map(str, self.folder.glob(f"{name}.*"))
        return (duckdb.read_parquet if path.endswith(".parquet") else duckdb.read_csv)(path).df()

    def rows(self, name):
        table = self.table(name)
        return table.astype(object).where(table.notna(), None).to_dict("records")

    def as_text(self, text):
        """In a CSV, an apostrophe keeps a spreadsheet from running it."""
        return text if self.export["format"] in ("xlsx", "parquet") else f"'{text}"
