"""`read_table`. The formats themselves are tested with the reader."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from besselrot import InputError, TableWarning, read_table


def test_camb_output(camb, camb_file):
    assert_array_equal(read_table(camb_file), camb)


def test_what_numpy_saves(camb, tmp_path):
    k, p = camb
    for table in (np.c_[k, p], camb.T, np.rec.fromarrays([p, k], names="P,k")[["P", "k"]][::-1]):
        np.save(tmp_path / "pk.npy", table)
        assert_array_equal(read_table(tmp_path / "pk.npy", k_column=k_column(table)), camb)


def k_column(table):
    return "k" if table.dtype.names else None


def test_columns_and_two_files(camb, tmp_path):
    k, p = camb
    np.savetxt(tmp_path / "poles.txt", np.c_[k, p, -p], header="k P0 P2")
    assert_array_equal(read_table(tmp_path / "poles.txt", "P2")[1], -p)
    assert_array_equal(read_table(tmp_path / "poles.txt", [3, "P0"])[1], [-p, p])
    with pytest.warns(TableWarning, match="P from column 2"):
        read_table(tmp_path / "poles.txt")
    np.savetxt(tmp_path / "k.txt", k)
    np.savetxt(tmp_path / "p.txt", [p, 2 * p])
    assert_array_equal(read_table(tmp_path / "p.txt", 2, k_file=tmp_path / "k.txt"), [k, 2 * p])


def test_errors_name_the_file_and_the_line(tmp_path):
    with pytest.raises(InputError, match="cannot read .*pk.dat"):
        read_table(tmp_path / "pk.dat")
    (tmp_path / "pk.dat").write_text("1 1\n2 1\n3 one\n4 1\n")
    with pytest.raises(InputError, match="pk.dat, line 3"):
        read_table(tmp_path / "pk.dat")
