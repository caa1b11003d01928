"""Opening an instance by path or by the name of a bundled example."""

from decimal import Decimal
from pathlib import Path
from typing import Any

from dairyplan.model.files import StrPath, read_text
from dairyplan.model.instance import Instance, Product, Route, Site, VehicleType

_EXAMPLES = Path(__file__).parent / "examples"


def load(source: StrPath) -> Instance:
    """Read an instance from a file, a folder of CSV tables or a bundled example."""
    import yaml

    path = Path(source) if Path(source).exists() else _EXAMPLES / f"{source}.yaml"
    doc = yaml.load(read_text(path), yaml.CBaseLoader)

    def tonnes(table: dict[str, Any], key: str) -> dict[str, Decimal]:
        return {product: Decimal(q) for product, q in table.get(key, {}).items()}

    return Instance(
        doc.get("name", path.stem),
        {
            k: Product(
                k,
                v.get("label", ""),
                int(v.get("quarantine", 0)),
                v.get("made_from"),
                Decimal(v.get("ratio", 1)),
            )
            for k, v in doc["products"].items()
        },
        {
            k: VehicleType(k, v.get("label", ""), tonnes(v, "capacity"))
            for k, v in doc["vehicle_types"].items()
        },
        {
            k: Site(
                k,
                v.get("label", ""),
                tonnes(v, "produces"),
                tonnes(v, "stock"),
                {kind: int(n) for kind, n in v.get("fleet", {}).items()},
                tonnes(v, "demand"),
            )
            for k, v in doc["sites"].items()
        },
        tuple(
            Route(
                r["from"],
                r["to"],
                int(r["days"]),
                Decimal(r["km"]) if "km" in r else None,
                int(r.get("return_days", 0)),
            )
            for r in doc["routes"]
        ),
        int(doc["horizon"]) if "horizon" in doc else None,
    )
