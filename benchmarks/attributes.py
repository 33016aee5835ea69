"""The attributes of the public data sets. The tests read them through this too."""

import gzip
from collections import defaultdict
from pathlib import Path


def rows(file: Path) -> list[list[str]]:
    if not file.exists():
        file = file.with_name(f"{file.name}.gz")
    with gzip.open(file, "rt") if file.suffix == ".gz" else file.open() as lines:
        return [line.split() for line in lines]


def facebook_features(data: Path) -> dict[str, set[str]]:
    """Return each person's profile features, from every ego network that they appear in."""
    features: defaultdict[str, set[str]] = defaultdict(set)
    for file in (data / "ego-facebook/facebook").glob("*.featnames"):
        names = [" ".join(row[1:]) for row in rows(file)]
        ego = [file.stem, *rows(file.with_suffix(".egofeat"))[0]]
        for person, *flags in [ego, *rows(file.with_suffix(".feat"))]:
            features[person] |= {name for name, on in zip(names, flags, strict=True) if on == "1"}
    return dict(features)


def lastfm_baskets(data: Path) -> dict[str, list[set[str]]]:
    """Return, for each user, the tags that they gave each artist."""
    tags: defaultdict[str, defaultdict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for user, artist, tag, *_ in rows(data / "lastfm/user_taggedartists.dat")[1:]:
        tags[user][artist].add(tag)
    return {user: list(own.values()) for user, own in tags.items()}
