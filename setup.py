"""The list of packages. pyproject.toml cannot both search one folder and add others by name."""

from setuptools import find_namespace_packages, setup

setup(
    packages=[
        *find_namespace_packages("engine", include=["atrisk*"], exclude=["*__pycache__"]),
        "atrisk.fixtures",
        "atrisk.sql",
    ]
)
