"""Other words for our tables and columns, in English and Portuguese.

Case, accents, plurals, small words such as "of" and a unit at the end do not matter.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

_SMALL_WORDS = frozenset({"of", "the", "in", "per", "de", "do", "da", "em", "por", "no", "na"})
_UNIT_WORDS = re.compile(
    r"t|ton|tonne|tonelada|kg|kilo|kilogram|quilo|day|dia|d|km|trip|viagem|run|eur|usd|brl|gbp|r"
)

_SITE = (
    "site, location, place, plant, factory, facility, depot, warehouse, centre, center, dc,"
    " distribution centre, distribution center, customer, client, ship to, local, localidade,"
    " fábrica, planta, filial, centro, centro de distribuição, cd, depósito, cliente"
)
_PRODUCT = "product, item, sku, article, material, produto, artigo"
_TYPE = (
    "vehicle type, type of vehicle, vehicle, truck, truck type, lorry, tipo, tipo de veículo,"
    " veículo, caminhão, tipo de caminhão"
)
_QUANTITY = (
    "quantity, qty, amount, weight, volume, tonnes, tons, t, kg, kilograms, quantidade, qtd, qtde,"
    " toneladas, peso"
)


def _as_id(nouns: str) -> str:
    forms = ("{}", "{} id", "{} code", "{} number", "{} nr", "id {}", "código {}", "cód {}")
    return ", ".join(form.format(noun) for noun in nouns.split(", ") for form in forms)


def _as_name(nouns: str) -> str:
    forms = ("{} name", "{} label", "{} description", "nome {}", "descrição {}")
    return ", ".join(form.format(noun) for noun in nouns.split(", ") for form in forms)


COLUMN_WORDS = {
    "site": f"{_as_id(_SITE)}, {_as_name(_SITE)}, base, unidade",
    "product": f"{_as_id(_PRODUCT)}, {_as_name(_PRODUCT)}",
    "vehicle_type": f"{_as_id(_TYPE)}, {_as_name(_TYPE)}",
    "own site": f"{_as_id(_SITE)}, code, código, unidade",
    "own product": f"{_as_id(_PRODUCT)}, code, código",
    "own vehicle_type": f"{_as_id(_TYPE)}, code, código",
    "label": f"description, nome, descrição, rótulo, {_as_name(f'{_SITE}, {_PRODUCT}, {_TYPE}')}",
    "unit": "uom, unit of measure, unidade, unidade de medida, un",
    "setting": "parameter, option, configuração, parâmetro, chave, opção",
    "value": "valor",
    "format": "formato",
    "name": "nome",
    "horizon": "planning horizon, horizonte",
    "start_date": "start, first day, data de início, data inicial, início",
    "currency": "moeda",
    "objective": "objetivo",
    "quarantine": "quarantine time, quarantine period, days in quarantine, ripening, ripening time,"
    " hold, hold time, holding time, days to release, ageing time, aging time, curing time,"
    " maturing, maturation, maturation time, ageing, aging, curing, quarentena, dias de quarentena,"
    " tempo de quarentena, maturação, dias de maturação, tempo de maturação, cura",
    "made_from": "made of, input, input product, ingredient, raw material, base product, feito de,"
    " feito a partir de, insumo, matéria-prima, produto base, derivado de",
    "ratio": "input ratio, conversion ratio, proporção, razão, fator, fator de conversão",
    "max_wait": "maximum wait, max waiting time, espera máxima, tempo máximo de espera",
    "shelf_life": "life, validade, prazo de validade, dias de validade, vida útil,"
    " vida de prateleira",
    "holding_cost": "storage cost, custo de estoque, custo de estocagem, custo de armazenagem",
    "co2_per_km": "co2, kg co2, emissions, co2 emissions, emissões, emissão de co2",
    "cost_per_trip": "trip cost, fixed cost, custo por viagem, custo fixo",
    "cost_per_km": "km cost, cost per kilometre, custo por km, custo por quilômetro",
    "mixed": "mixed loads, misto, mista, carga mista",
    "capacity": f"payload, load, max load, capacidade, carga, carga máxima, {_QUANTITY}",
    "produces": "rate, output, daily output, capacity, daily capacity, production rate, production"
    f" capacity, produção, produção diária, produz, capacidade, capacidade diária, {_QUANTITY}",
    "stock": "inventory, opening stock, initial stock, on hand, estoque, estoque inicial, saldo,"
    f" {_QUANTITY}",
    "demand": f"required, requirement, need, demanda, necessidade, procura, {_QUANTITY}",
    "storage": "limit, storage limit, capacity, storage capacity, max stock, armazenagem,"
    f" armazenamento, capacidade, limite, estoque máximo, {_QUANTITY}",
    "vehicles": "number, number of vehicles, trucks, number of trucks, quantity, qty, veículos,"
    " número, número de veículos, quantidade, quantidade de veículos, qtd, frota, caminhões",
    "min_life": "minimum life, min shelf life, minimum shelf life, validade mínima,"
    " vida útil mínima",
    "run_cost": "cost per run, setup cost, batch cost, custo por lote, custo de setup",
    "unit_cost": "cost per tonne, cost per t, cost per kg, custo unitário, custo por tonelada",
    "line": "shared line, linha, linha compartilhada",
    "input": "ingredient, component, made from, raw material, insumo, ingrediente, matéria-prima",
    "byproduct": "co-product, subproduto, coproduto",
    "share": f"ratio, proporção, razão, {_QUANTITY}",
    "quantity": f"{_QUANTITY}, ordered, ordered quantity, ordered qty, order quantity, order qty,"
    " quantity ordered, qty ordered, net weight, order weight, quantidade pedida, peso líquido",
    "actual": "actual qty, actual weight, done, achieved, real, realizado, quantidade real",
    "counted": f"count, counted, stock, inventory, on hand, contagem, estoque, saldo, {_QUANTITY}",
    "origin": "from site, origem, de",
    "route origin": "origin, from site, source, plant, origem, de",
    "destination": "to site, destino, para",
    "days": "travel days, travel time, transit days, transit time, lead time, duration, dias,"
    " dias de viagem, tempo de viagem, duração, prazo",
    "km": "kilometres, kilometers, distância, quilômetros",
    "return_days": "return, return time, days back, retorno, dias de retorno, volta, dias de volta",
    "at": "date, arrival, arrival date, arrives, available, release date, eta, data, chegada,"
    " data de chegada, em, liberação, data de liberação",
    "stored_from": "armazenado desde, em estoque desde",
    "waited": "days waited, espera, dias de espera",
    "use_by": "use by date, expiry, expiry date, expires, expiration date, best before, validade,"
    " data de validade, vencimento",
    "due": "due date, date, deadline, delivery, delivery date, delivery day, requested date,"
    " requested delivery, requested delivery date, required date, deliver by, deliver on, due by,"
    " data, prazo, entrega, data de entrega, prazo de entrega, vencimento",
    "vehicle": "truck, lorry, vehicle id, veículo, caminhão",
    "closed from": "start, start date, first day, de, desde, início, data de início, data inicial",
    "closed to": "until, end, end date, reopens, até, fim, data de fim, data final, reabertura",
    "weekdays": "days of the week, dias da semana",
    "start": "início, tempo",
    "action": "activity, operation, ação, atividade, operação",
    "duration": "duração",
    "day": "dia",
    "date": "data",
    "lots": "lotes",
    "sequence": "seq, position, place in day, order in day, sequência, posição",
    "route": "route name, round, tour, rota, roteiro",
    "order id": "order, order number, order nr, order code, order ref, sales order, document,"
    " reference, po, po number, pedido, número do pedido, nº do pedido",
    "earliest": "earliest date, earliest delivery, deliver from, delivery from, window start,"
    " not before, a partir de",
    "hours": "working hours, hours per day, horas, horas por dia",
    "starts": "start, start time, shift start, início",
    "set_up_for": "last product, current product, último produto",
    "rate": "speed, output, throughput, velocidade, vazão, taxa",
    "setup_hours": "setup, setup time, tempo de setup",
    "min_run": "minimum run, minimum lot, min lot size, lote mínimo",
    "batch": "batch size, batelada",
    "before": "from product, previous, previous product, de, produto anterior",
    "after": "to product, next, next product, para, próximo produto",
    "changeover hours": "time, minutes, min, duration, changeover time, horas, minutos, tempo",
    "cost": "changeover cost, custo",
    "store": "room, cold store, storeroom, câmara, armazém",
    "room": "room per t, pallets per t, space, espaço",
    "waste_cost": "disposal cost, custo de descarte",
    "safety_stock": "minimum stock, min stock, buffer stock, estoque de segurança, estoque mínimo",
}

TABLE_WORDS = {
    "settings": "parameters, options, configuration, config, configurações, configuração,"
    " parâmetros",
    "products": "items, skus, articles, produtos, itens",
    "sites": "locations, places, plants, facilities, locais, localidades, unidades, fábricas",
    "vehicle_types": "truck types, vehicles, trucks, tipos de veículo, veículos, caminhões",
    "capacity": "capacities, vehicle capacity, payloads, capacidade, capacidade dos veículos",
    "production": "produces, production rates, production capacity, output, produção",
    "stock": "inventory, opening stock, initial stock, estoque, estoque inicial",
    "fleet": "vehicles, trucks, frota, veículos, caminhões",
    "demand": "requirements, demanda, procura",
    "routes": "lanes, roads, travel times, rotas, trajetos, percursos",
    "storage": "storage limits, storage capacity, armazenagem, armazenamento",
    "arrivals": "incoming, receipts, in transit, chegadas, recebimentos, entradas",
    "orders": "order book, customer orders, sales orders, pedidos, encomendas, carteira de pedidos",
    "closed": "closures, downtime, shutdowns, fechado, fechamentos, paradas",
    "inputs": "recipes, ingredients, bill of materials, bom, receitas, insumos, ingredientes",
    "byproducts": "co-products, subprodutos, coprodutos",
    "shared_lines": "lines, linhas, linhas compartilhadas",
    "lines": "linhas",
    "makes": "lines, rates, line rates, linhas, velocidades",
    "changeovers": "cleaning, cleaning times, setups, setup times, trocas, limpeza",
    "stores": "cold stores, storerooms, câmaras, armazéns",
    "holds": "store products",
    "safety_stock": COLUMN_WORDS["safety_stock"],
    "min_life": COLUMN_WORDS["min_life"],
    "run_cost": COLUMN_WORDS["run_cost"],
    "unit_cost": COLUMN_WORDS["unit_cost"],
}

TOTAL = re.compile(
    r"(?:grand |sub[ -]?)?(?:totals?|totais|sum|soma|σ|todos|all(?: sites| products)?)"
    r"(?: geral| result)?:?(?: ?\(.*\))?"
    r"|(?:sub[ -]?)?total (?:for |of |de |do |da )?(?P<after>.+)|(?P<before>.+) (?:sub[ -]?)?total",
    re.IGNORECASE,
)
"""The heading of a row or a column of sums, perhaps with the group that it sums."""


def is_description(heading: object) -> bool:
    """Whether a heading is for a thing's name, where another column may have its code."""
    return not {"name", "label", "description", "nome", "descricao"}.isdisjoint(
        _words(str(heading))
    )


def spellings(name: str, words: dict[str, str]) -> list[str]:
    """The forms under which `name` and its other words are looked up."""
    return ["".join(_words(word)) for word in (name, *words.get(name, "").split(",")) if word]


def readings(heading: str) -> Iterator[str]:
    """The forms of a heading: whole, then with less and less of a unit at its end."""
    for text in (heading[:200], re.split(r"[(\[]", heading[:200], maxsplit=1)[0]):
        words = list(_words(text))
        while words:
            yield "".join(words)
            if not _UNIT_WORDS.fullmatch(words.pop()):
                break


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))
    words = re.findall(r"[^\W_]+", bare)
    words = [word for word in words if word not in _SMALL_WORDS] or words
    return tuple(word.removesuffix("s") if len(word) > 2 else word for word in words)
