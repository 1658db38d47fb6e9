import pytest

from heartlung.studies import read_recording


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "record.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, **options)

    return read
