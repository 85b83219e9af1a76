"""Known column headers for each field, and known words for each value of a choice field.

These keep their meaning for good; `recognition` guesses any other header from its words. Names are
matched "folded": without case, accents, spacing or punctuation. The earlier of two wins.
"""

from functools import cache

from app.exchange.sheets.cells import fold

Names = dict[str, tuple[str, ...]]


def header_names(**lists: str) -> Names:
    """Split each field's comma-separated headers, and fold them for matching."""
    return {field: tuple(map(fold, names.split(","))) for field, names in lists.items()}


_DAY = "date, data, day, giorno, timestamp, date time, data ora, data e ora, time, ora, orario"
_PLANNED_START = "bas. start date, basic start date, bscstartdate, data inizio cardine"
_PLANNED_END = "basic fin. date, data fine cardine"
_START = (
    "started at, malfunct. start, start malfn (t), malfunction start, inizio guasto,"
    " actual start, actual start time, actstart, data inizio eff., ora inizio eff.,"
    " start date, start time, start, started, data inizio, ora inizio, data ora inizio, inizio,"
    " data intervento, from, dalle, downtime start time, downtime start, hour start,"
    f" {_PLANNED_START}, faildate"
)
_REPORTED = "notif.date, notif. time, data avviso, ora avviso, reportdate, report date"
_END = (
    "ended at, malfunct.end, malfunction end, fine guasto, actual finish, actual finish time,"
    " actfinish, data fine eff., ora fine eff., end date, end time, end, ended, finish,"
    " data fine, ora fine, data ora fine, fine, to, alle, downtime end time, downtime end, hour end"
)
_DESCRIPTION = "description, descrizione, short text, testo breve, originalshorttext"

_SHARED = header_names(
    asset="asset code, assetnum, functional loc., functional location, sede tecnica, equipment,"
    " apparecchiatura, machine, macchina, codice macchina, impianto, cespite, turbine id,"
    " position, posizione, line, linea, location",
    component="componente, component code, part number, item, itemnum, material, materiale,"
    " articolo, codice articolo",
    serial="serial number, serial no, serialnum, s/n, matricola, numero di serie, seriale",
    lot="lotto, batch, lot number, lotnum",
    notes=f"note, remarks, {_DESCRIPTION}, comments, comment, commenti, osservazioni",
    cause="causa, causale, presumed cause, causa presunta, cause code, reason, motivo",
    mode="failure mode, modo di guasto, problemcode, damage, danno",
    duration="durata, breakdown dur., durata guasto, durata fermo, downtime time, tempo di fermo",
)
_ORDER_NUMBERS = (
    "notification, avviso, wonum, order, ordine, work order, order number, order no, wo,"
    " numero ordine, n. ordine, ordine di lavoro, odl"
)
_STATUS = (
    "wostatus, system status, systemstatus, order status, stato sistema, stato di sistema,"
    " stato ordine, stato"
)
_STRETCH = header_names(started_at=f"{_START}, {_DAY}", ended_at=_END)

INTERVENTIONS = _SHARED | header_names(
    source_key=_ORDER_NUMBERS,
    type="tipo, tipologia, tipo intervento, tipo di intervento, tipo manutenzione, worktype,"
    " order type, tipo di ordine, tipo ordine, notifictn type, notification type, tipo avviso,"
    " pmtype, intervention type, maintenance type",
    started_at=f"{_START}, {_REPORTED}, {_DAY}",
    ended_at=f"{_END}, {_PLANNED_END}",
    technician="tecnico, manutentore, operatore, esecutore, performed by",
    finding="esito, result, condition, riscontro",
    status=_STATUS,
    failed_at="faildate, failure date, failure time, data guasto, ora guasto",
    renews="rinnova, rinnovo",
    waiting_hours="waiting, waiting time, attesa, tempo di attesa",
    work_done="lavoro svolto, lavoro eseguito, intervento eseguito",
    cost="costo, costi, total cost, costo totale, total act.costs, costi tot. effettivi,"
    " acttotalcost, importo, amount",
)
FAILURES = _SHARED | header_names(
    source_key=_ORDER_NUMBERS,
    status=_STATUS,
    occurred_at="malfunct. start, start malfn (t), malfunction start, inizio guasto, faildate,"
    f" failure date, failure time, failed at, data guasto, ora guasto, {_DAY}",
    detected_at=f"detected, found at, data rilevamento, rilevato il, {_REPORTED}",
)
STOPS = (
    _SHARED | _STRETCH | header_names(category="categoria, type, tipo, tipo fermo, tipo fermata")
)
COUNTS = (
    _SHARED
    | _STRETCH
    | header_names(
        total="totale, produced, prodotti, pezzi, pezzi prodotti, pezzi totali",
        good="buoni, pezzi buoni, conformi, good parts, good count",
        scrap="scarti, scarto, rejects, scrap count",
        product="prodotto, formato",
    )
)
READINGS = _SHARED | header_names(
    read_at=f"reading date, data lettura, {_DAY}",
    hours="ore, reading, lettura, meter, hour meter, contaore, meter reading, value, valore",
)
_NAME = f"nome, denominazione, {_DESCRIPTION}"
ASSETS = _SHARED | header_names(
    code="codice, asset, asset code, assetnum, functional loc., sede tecnica, equipment",
    name=_NAME,
    kind="type, tipo, level, livello",
    parent="padre, parent asset, superior, sede tecnica superiore, supfunctloc.",
    calendar="calendario",
    timezone="fuso orario",
    in_service_since="in service, in servizio dal, installdate, start-up date, data installazione,"
    " data messa in servizio",
    retired_at="retired, dismesso il, data dismissione",
)
COMPONENTS = {"code": ("codice", "component", *_SHARED["component"])} | header_names(
    name=_NAME, unit_cost="costo unitario, price, prezzo, cost, costo"
)
PARTS = _SHARED | header_names(initial_hours="ore iniziali")
PLANS = _SHARED | header_names(
    inspection_cost="costo ispezione, costo di ispezione",
    undetected_cost_per_hour="costo orario guasto, costo orario del guasto",
    expected_mttf_hours="mttf, expected mttf, mttf atteso",
    current_interval_hours="interval, current interval, intervallo, intervallo attuale",
    method="metodo",
)
PLANNED_STOPS = (
    _SHARED | _STRETCH | header_names(purpose="reason, motivo, causale, activity, attività")
)
STOP_RULES = _SHARED | header_names(
    stop_cost="costo fermata, costo fermo", longest_stop_hours="longest stop, fermata massima"
)
MEASUREMENT_LIMITS = _SHARED | header_names(
    name="measurement, misura, grandezza",
    unit="unità, unità di misura, um",
    direction="direzione",
    warning_limit="warning, soglia di allarme, allarme",
    failure_limit="failure, soglia di guasto",
)
FAILURE_MODES = _SHARED | header_names(
    function="funzione",
    effect="failure effect, effects, effetto, effetti",
    consequence="conseguenza",
    severity="sev, s, gravità, severità",
    occurrence="occ, o, probabilità, frequenza",
    detection="det, d, detectability, rilevabilità",
    warning_sign="symptom, segnale debole, segnale premonitore, sintomo",
    warning_hours="p-f interval, preavviso",
)
STOCK = _SHARED | header_names(
    action="movement, movimento, tipo movimento, type, tipo",
    quantity="qty, quantità, q.tà",
    moved_at=f"posting date, data movimento, data registrazione, transdate, {_DAY}",
    store="magazzino, storeroom, storeloc, storage location",
    to_store="magazzino di destinazione, tostoreloc",
    reason="causale, motivo, notes, note",
)

TASKS = _SHARED | header_names(
    code="codice, task, task code, task id, pm number, pmnum, maintenance plan, codice attività",
    title=f"titolo, name, attività, {_NAME}",
    last_done_at="last done, last completed, lastcompdate, ultima esecuzione",
    statutory="legal, di legge, obbligatorio",
    estimated_hours="estimated duration, ore previste",
    **{
        f"every.{unit}": f"{unit}, interval {unit}, frequency {unit}, {italian}, ogni {italian},"
        f" frequenza {italian}, periodicità {italian}"
        for unit, italian in (
            *(("days", "giorni"), ("weeks", "settimane"), ("months", "mesi")),
            ("operating_hours", "ore di funzionamento"),
        )
    },
)
COUNTER_READINGS = _SHARED | header_names(
    read_at=f"reading date, data lettura, {_DAY}",
    counter="contatore, meter, meter name, metername",
    value="valore, reading, lettura",
)
STOCKING_RULES = _SHARED | header_names(lead_time_days="lead time, tempo di consegna")

POSITIONS = tuple(map(fold, ("position", "posizione")))
"""Beside a machine's column, these make the second part of a path."""

PLANNED = frozenset(map(fold, f"{_PLANNED_START}, {_PLANNED_END}".split(",")))
"""A planned end goes only with a planned start."""

SITES = ("siteid",)
"""Maximo numbers its work orders site by site."""

DESCRIPTIONS = tuple(map(fold, _DESCRIPTION.split(",")))

_VALUES = header_names(
    inspection="ispezione, ispettiva, controllo, verifica, check, insp",
    corrective="a guasto, guasto, correttiva, correttivo, riparazione, breakdown, repair,"
    " emergency, cm, em, pm01, m2",
    preventive="preventiva, preventivo, preventiva ciclica, ciclica, programmata, cyclic,"
    " preventative, scheduled, pm, pm02",
    condition_based="su condizione, preventiva su condizione, predittiva, on condition,"
    " predictive, cbm, pdm",
    improvement="migliorativa, migliorativo, miglioria, modifica, modification",
    extraordinary="straordinaria, straordinario",
    ok="buono, conforme, regolare, funzionante, good, sound, pass",
    degraded="degradato, usurato, worn",
    failed="guasto, rotto, broken, ko, fail",
    site="stabilimento, sito, plant, werk, usine, planta, fábrica",
    area="reparto, bereich, zone, setor",
    line="linea, linie, ligne, linha",
    machine="macchina, guasto, breakdown, maschine, máquina, equipment",
    group="gruppo, baugruppe, groupe, grupo",
    position="posizione, posición, posição",
    setup="attrezzaggio, cambio formato, changeover",
    material="materiale, materiali, mancanza materiale",
    people="personale, operatore, operator",
    unclassified="non classificato, altro, other",
    planned="pianificato, pianificata, programmato, programmata, pausa, break",
    receipt="carico, entrata, ricevimento, wareneingang, eingang, entrée, réception, entrada",
    issue="scarico, prelievo, uscita, entnahme, ausgang, sortie, salida, saída, consumo",
    transfer="trasferimento",
    count="inventario, conteggio",
    **{"return": "reso"},
    operational="operativa, produzione",
    safety="sicurezza",
    environmental="environment, ambiente, ambientale",
    legal="legale",
    consumable="consumabile",
    lot="lotto",
    serial="matricola, seriale",
)


@cache
def choices_by_name(choices: tuple[str, ...]) -> dict[str, str]:
    """Map each known word for one of these choices, folded, to that choice."""
    known = {name: choice for choice in choices for name in _VALUES.get(choice, ())}
    known |= {fold(choice): choice for choice in choices}
    longer = {f"manutenzione{name}": choice for name, choice in known.items()}
    longer |= {f"{name}maintenance": choice for name, choice in known.items()}
    return longer | known
