"""Random histories of a library: no picture is lost, and none gets the same settings twice.

The judge does not use the mark or the record. Each picture has a size of its own, and the test
counts every enhancement by the bytes that went in and came out.
"""

import os
import random
import shutil
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from folder_helpers import add_comment
from helpers import dull, load, save
from PIL import Image

import hjb_enhance as hjb
from hjb_enhance.pipeline import enhancement

pytestmark = [
    pytest.mark.usefixtures("in_process"),
    pytest.mark.filterwarnings("ignore::hjb_enhance.FileWarning"),
]
NAMES = ("IMG_1.jpg", "IMG_2.jpg", "img_3.JPG", "caf\u00e9.jpg")


class Killed(BaseException):
    pass


def pixels_checksum(pixels):
    return zlib.crc32(np.ascontiguousarray(pixels)), pixels.shape


class Library:
    def __init__(self, seed, with_backup, monkeypatch):
        self.random = random.Random(seed)
        self.backup = "backup" if with_backup else None
        self.monkeypatch = monkeypatch
        self.shots = 0
        self.history = {}  # the alphas that made each set of pixels
        self.last_history = ()
        Path("photos").mkdir()
        self.watch_enhancements()
        self.insert_card()

    def watch_enhancements(self):
        enhance, write = enhancement.enhance_frames, enhancement.write_stream

        def counted(picture, source, settings, *more):
            earlier = self.history.get(pixels_checksum(load(source)), ())
            assert settings.alpha not in earlier, f"{source} gets the same settings twice"
            self.last_history = (*earlier, settings.alpha)
            return enhance(picture, source, settings, *more)

        def noted(picture, stream, *more, **options):
            write(picture, stream, *more, **options)
            self.history[pixels_checksum(np.array(Image.open(stream)))] = self.last_history

        self.monkeypatch.setattr(enhancement, "enhance_frames", counted)
        self.monkeypatch.setattr(enhancement, "write_stream", noted)

    def pictures(self, *folders):
        found = (path for folder in folders for path in sorted(Path(folder).rglob("*")))
        return [path for path in found if path.suffix.lower() == ".jpg"]

    def some_photo(self):
        return self.random.choice(self.pictures("photos") or [None])

    def insert_card(self):
        """The last one has been wiped, and the camera's counter has started again."""
        shutil.rmtree("cards", ignore_errors=True)
        self.card = Path("cards", self.random.choice("ab"))
        for name in self.random.sample(NAMES, 2):
            self.shots += 1
            save(self.card / name, dull(24 + self.shots, 24), format="JPEG")

    def copy_from_card(self):
        for path in self.pictures(self.card):
            if not Path("photos", path.name).exists():
                shutil.copy2(path, "photos")

    def rename(self):
        if path := self.some_photo():
            name = self.random.choice([*NAMES, path.name.swapcase(), "cafe\u0301.jpg"])
            new = Path("photos", self.random.choice(["", "best"]), name)
            if not new.exists():
                new.parent.mkdir(exist_ok=True)
                path.rename(new)

    def tag(self):
        if path := self.some_photo():
            add_comment(path, self.random.randbytes(4).hex().encode())

    def edit(self):
        """In an editor that keeps XMP."""
        if path := self.some_photo():
            with Image.open(path) as image:
                old, xmp = np.array(image), image.info.get("xmp")
            save(path, np.flipud(old), format="JPEG", xmp=xmp)
            self.history[pixels_checksum(load(path))] = self.history.get(pixels_checksum(old), ())

    def lose_record(self):
        for record in Path("photos").rglob(".hjb-enhance.jsonl"):
            record.unlink()

    def import_card(self):
        mode = self.random.choice([{}, {"update": True}, {"update": True}, {"overwrite": True}])
        self.run(hjb.enhance_folder, self.card, "photos", **mode)

    def enhance_in_place(self):
        self.run(hjb.enhance_folder, "photos", "photos", recursive=True, overwrite=True)

    def enhance_one_in_place(self):
        if path := self.some_photo():
            self.run(hjb.enhance_file, path, path, overwrite=True)

    def run(self, function, source, destination, **options):
        def everywhere():
            return self.pictures("photos", "cards", "backup")

        shots = {load(path).shape for path in everywhere()}
        files = {path.read_bytes() for path in self.pictures("photos")}
        by_hand = {data for data in files if data[2:4] == b"\xff\xfe"}
        alpha = self.random.choice([1.1, 1.2])
        with self.monkeypatch.context() as patch, suppress(Killed):
            if self.random.random() < 0.4:
                self.kill_at_some_step(patch)
            results = function(source, destination, alpha, backup=self.backup, **options)
            for result in results if isinstance(results, list) else [results]:
                assert result.status != "failed", result.notes

        now = {path.read_bytes() for path in everywhere()}
        if self.backup:
            assert files <= now
        if not options.get("overwrite"):
            assert by_hand <= now
        if self.backup or source == destination or not options.get("overwrite"):
            assert shots <= {load(path).shape for path in everywhere()}

    def kill_at_some_step(self, patch):
        """From then on nothing more reaches the disk, as after `kill -9`."""
        steps_left = self.random.randrange(12)

        def mortal(function):
            def call(*arguments, **options):
                nonlocal steps_left
                steps_left -= 1
                if steps_left < 0:
                    raise Killed
                return function(*arguments, **options)

            return call

        for name in ("replace", "rename", "link", "unlink", "fsync", "write", "utime"):
            patch.setattr(os, name, mortal(getattr(os, name)))


@pytest.mark.parametrize("with_backup", [False, True])
@pytest.mark.parametrize("seed", range(int(os.environ.get("HJB_HISTORIES", 8))))
def test_a_random_history(seed, with_backup, monkeypatch):
    library = Library(seed, with_backup, monkeypatch)
    weights = {
        library.import_card: 5,
        library.enhance_in_place: 4,
        library.enhance_one_in_place: 1,
        library.insert_card: 3,
        library.copy_from_card: 1,
        library.rename: 2,
        library.tag: 2,
        library.edit: 1,
        library.lose_record: 0.5,
    }
    for event in library.random.choices(list(weights), list(weights.values()), k=40):
        event()
    assert library.history
