import pytest

from gaitlive.setup.file import read_setup
from gaitlive.stream.errors import InputError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_it_is_read_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "setup.toml"
    path.write_bytes('[Participant]\r\nID = "Jörg"\r\nheight_m = 1.8\r\n'.encode(encoding))
    assert read_setup(path) == {"participant": {"id": "Jörg", "height_m": 1.8}}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("[participant]\nheigth_m = 1.7", "'heigth_m'. Did you mean height_m?"),
        ("[participant]\nmass = 70", "'mass'. Did you mean mass_kg?"),
        ("[participant]\nheight_m = 172", "write 1.72"),
        ("[participant]\nheight_m = 1,72\n", "'height_m = 1,72' is not valid TOML"),
        ('[participant]\nwalking_aid = "cane"', "monolateral"),
        ("[partcipant]\nheight_m = 1.7", "Did you mean [participant]?"),
        ("[[participant]]\nheight_m = 1.7", "the line [participant]"),
        ("height_m = 1.7", "Put it under [participant]"),
        ("[flags]\nmin_stridesx = 1", "Did you mean min_strides?"),
        ('[flags]\nmin_strides = "many"', "min_strides is 'many'"),
        ("[flags]\nmin_strides = -5", "min_strides is -5. Give a value from 3"),
    ],
)
def test_a_mistake_names_the_file_and_the_key_and_suggests_the_fix(tmp_path, text, expected):
    path = tmp_path / "setup.toml"
    path.write_text(text)
    with pytest.raises(InputError) as raised:
        read_setup(path)
    assert str(raised.value).startswith(str(path))
    assert expected in str(raised.value)
