from pathlib import Path

from setuptools import find_packages, setup

PACKAGES = ["dnrp", "dnrp_common", "router", "topologies", "emulation", "experiments"]

setup(
    name="dnrp-testbed",
    version="0.4.0",
    description="Name-based routing (DNRP and a link-state baseline) on real packets",
    long_description=(Path(__file__).parent / "README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    python_requires=">=3.10",
    packages=find_packages(include=PACKAGES + [f"{name}.*" for name in PACKAGES]),
    package_data={"": ["py.typed", "*.txt", "*.lua", "*.css", "*.html", "*.js"]},
    # After a change to these ranges, run scripts/lock.sh.
    install_requires=[
        "defusedxml>=0.7",
        "matplotlib>=3.7",
        "mininet>=2.3.0.dev6",
        "msgspec>=0.18.5",
        "networkx>=3.4",
        "numpy>=1.23",
        "openpyxl>=3.1",
        "pillow>=9.1",
        "pydot>=4",
        "python-ndn>=0.4",
        "rich>=13",
        "scapy>=2.6",
        "scipy>=1.11",
        "setuptools>=70.1",  # Mininet imports distutils, which Python 3.12 dropped
        "tomli>=2; python_version < '3.11'",
        "topohub>=1.5.1",
    ],
    extras_require={
        "dask": ["distributed>=2024.1"],
        "dev": [
            "build",
            "distributed>=2024.1",
            "hypothesis",
            "import-linter",
            "mypy",
            "packaging",
            "pytest",
            "pytest-xdist",
            "pandas",
            "ruff",
            "tomli",
            "types-defusedxml",
            "types-openpyxl",
            "uv",
        ],
    },
    entry_points={"console_scripts": ["dnrp = dnrp.cli.main:main"]},
)
