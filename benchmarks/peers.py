"""What people script today, on a JPEG or a folder.

peers.py pillow|opencv IN OUT [WORKERS threads|processes]
"""

import os
import sys

QUALITY = 90


def pillow(source: str, destination: str) -> None:
    from PIL import Image, ImageOps

    ImageOps.autocontrast(Image.open(source), 0.5).save(destination, quality=QUALITY)


def opencv(source: str, destination: str) -> None:
    import cv2

    lab = cv2.cvtColor(cv2.imread(source), cv2.COLOR_BGR2LAB)
    lab[..., 0] = cv2.createCLAHE(2.0, (8, 8)).apply(lab[..., 0])
    cv2.imwrite(
        destination, cv2.cvtColor(lab, cv2.COLOR_LAB2BGR), [cv2.IMWRITE_JPEG_QUALITY, QUALITY]
    )


if __name__ == "__main__":
    name, source, destination, *workers = sys.argv[1:]
    peer = {"pillow": pillow, "opencv": opencv}[name]
    if workers:
        from multiprocessing.pool import Pool, ThreadPool

        os.makedirs(destination, exist_ok=True)
        pairs = [(f"{source}/{file}", f"{destination}/{file}") for file in os.listdir(source)]
        with (ThreadPool if workers[1] == "threads" else Pool)(int(workers[0])) as pool:
            pool.starmap(peer, pairs, chunksize=1)
    else:
        peer(source, destination)
