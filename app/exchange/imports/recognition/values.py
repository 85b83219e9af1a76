"""What cells mean: an order's status, a type of work, the category of a stop, a machine's part.

Words are written without accents. One that ends in * also stands for all that begin so.
"""

import re
from functools import lru_cache
from typing import Literal

from app.exchange.imports.recognition.words import words_of
from app.exchange.imports.vocabulary import choices_by_name
from app.exchange.sheets.cells import fold

Status = Literal["done", "open", "cancelled"]


def _any_of(words: str) -> re.Pattern[str]:
    """Compile a list of words, in which a hyphen stands for a space."""
    choices = words.replace("*", r"\w*").split()
    return re.compile(rf"\b(?:{'|'.join(choices).replace('-', ' ')})\b")


_NEGATED = _any_of("not non no nicht nao pas sin sem un never to-be da a zu por")
_CANCELLED = _any_of(
    "can cancel* rejected void* deleted duplicate* declined annul* anul* respint* storn*"
    " abgebrochen abgelehnt geloscht rejet* rechazad* rejeitad* non-eseguit* ncmp fcan dlt ndur"
)
_FLAGGED_FOR_DELETION = _any_of("dlfl lovm ptbo mrel")
_CONFIRMED = _any_of("clsd cnf conf abgs ruck cerr noti ence")
_DONE = _any_of(
    "comp close closed complete* finished done resolved fixed repaired executed histedit teco noco"
    " chius* completat* conclu* eseguit* termin* fatt* risolt* tabg mmab abgeschlossen erledigt"
    " geschlossen fertig tclo clot* ferme* realis* fait* acheve* ctec mece cerrad* completad*"
    " finaliz* realizad* ejecutad* hech* resuelt* ente msen encerrad* fechad* executad* feit*"
)
_OPEN = _any_of(
    "wappr appr wsch wmatl wpcond inprg crtd rel prel pcnf osno nopr new open* approved planned"
    " scheduled pending waiting awaiting hold progress assigned requested draft backlog overdue"
    " reopen* released unresolved uncompleted unerledigt"
    " incomplete unfinished undone todo to-do partial* aper* ril* approvat* pianificat* programm*"
    " corso attesa sospes* fare erof frei mofn miar offen geplant bearbeitung freigegeben ouv* lanc"
    " cours attente planifi* faire abie* lib meab metr pendiente curso proceso programad* aber*"
    " mspn mspr pendente andamento planejad* aguardando"
)

_UNPLANNED = (
    "unplanned unscheduled ungeplant* imprevist* imprevu* not-planned not-scheduled non-planned"
    " non-programm* non-pianificat* non-planifi* no-programad* no-planificad* nao-programad*"
    " nao-planejad*"
)
_FAULT = (
    "breakdown* break-down fail* fault* malfunction* guast* avari* rottur* storung* stoerung*"
    " ausfall defekt* panne* defaill* averi* fall[ao]s? falh* quebra* defeit*"
)
_WORDS_OF_CHOICE = {
    "corrective": _any_of(
        f"{_UNPLANNED} {_FAULT} correct* corret* korrekt* curati* reactiv* emergen* repair* ripar*"
        " repar* depann* instandsetz*"
    ),
    "condition_based": _any_of("predict* predit* pradikt* condition* condizion* zustands* condic*"),
    "inspection": _any_of("inspe* ispe* check* controll[oi] controle prufung verific* ronde"),
    "preventive": _any_of(
        "preven* praven* vorbeug* wartung planned scheduled routine periodi* lubri* calibra*"
        " programm* programad* planejad* planifi* geplant* systemati* overhaul"
    ),
    "improvement": _any_of("improve* upgrade modif* miglior* verbesser* amelior* mejora* melhori*"),
    "setup": _any_of(
        "setup set-up changeover change-over attrezzagg* cambio rust* umrust* reglage changement"
        " troca-de ajuste adjustment"
    ),
    "material": _any_of(
        "material* starv* shortage blocked mancanza manque matiere* materia falta-de-produ*"
    ),
    "people": _any_of("operator* operateur* operador* operario* staff personal* personnel pessoal"),
    "machine": _any_of(
        f"{_FAULT} jam* mechani* meccani* mecani* electri* elettri* elektri* eletri* hydrauli*"
        " pneumati* machine macchina maschine* maquina equipment repair* ripar* repar* correct*"
        " corret* inceppa* bourrage atasco technical technisch*"
    ),
    "planned": _any_of(
        "planned scheduled break lunch meeting cleaning preven* paus* pulizia programm* geplant*"
        " reinigung nettoyage planifi* programad* limpieza descanso almuerzo planejad* limpeza"
        " almoco refeicao"
    ),
}
_IS_UNPLANNED = _any_of(_UNPLANNED)

_TROUBLE = _any_of(
    f"{_FAULT} leak* broke* crack* damage* noise noisy worn stuck jam* blown burnt trip* overheat*"
    " not wont won-t lost missing loose repair* fix perdit* rott* rumor* bloccat* ripar* leck*"
    " undicht gebrochen repar* fuite* casse* bruit fuga* rot[oa] ruido vazamento* problem*"
)
_REPLACING = _any_of(
    "replac* change* c-o renew* swap* sostitu* cambi* tausch* austausch* wechsel* erneuer*"
    " remplac* reemplaz* sustitu* troca* substitu*"
)
_PARTS = _any_of(
    "comp component* motor* moteur engine* pump* pomp* bomba* valv* ventil* vanne bearing*"
    " cuscinett* lager roulement* rodamiento* rolamento* gear* riduttor* getriebe redu[ck]?t[eo]*"
    " belt* cinghi* riemen courroie* corre[ia]* seal* filt* compress* kompress* verdichter"
    " compresor* condens* kondens* evapora* verdampfer generat* gerador* transform* h?[yi]drauli*"
    " c[iy]lind* zylinder verin* sensor* capteur* fan* blade* shaft* brake* spindle* bucket* boom"
    " hose* conveyor* drive* circuit* system* sistem*"
)
_RUNNING = _any_of(
    "run running production producing operating working marcia produzione lauf betrieb produktion"
    " marche marcha produccion producao produzindo operando"
)
_SCRAPPING = _any_of("reject* scrap* waste scart* ausschuss rebut* rechazo* refugo*")
_STOPPED = _any_of(
    f"{_FAULT} halt* stop* down downtime idle ferm* stillstand arret* par[oa] parad* setup"
    " changeover"
)


def _plain(text: str) -> str:
    """Reduce a cell's start to lower-case words with single spaces."""
    return " ".join(words_of(text[:300].lower()))


@lru_cache(maxsize=4096)
def status_of(text: str) -> Status | None:
    """Classify a work order's status as "done", "open" or "cancelled"; None if it is unknown.

    SAP lists several codes in one cell, as in `REL CNF PRC`, and the furthest state counts. Its
    deletion flag cancels an order, unless that was confirmed or closed and only awaits archiving.
    """
    words = _plain(text)
    confirmed = _CONFIRMED.search(words)
    if _CANCELLED.search(words) or (_FLAGGED_FOR_DELETION.search(words) and not confirmed):
        return "cancelled"
    if done := confirmed or _DONE.search(words):
        before = words[: done.start()]
        is_code_list = all(len(word) <= 4 for word in words.split())
        is_ahead = _NEGATED.search(before) or (not is_code_list and _OPEN.search(before))
        return "open" if is_ahead else "done"
    return "open" if _OPEN.search(words) or words == "not started" else None


@lru_cache(maxsize=4096)
def choice_of(text: str, choices: tuple[str, ...]) -> str | None:
    """Return the one of a field's values that a cell stands for, by its name or by its words."""
    if named := choices_by_name(choices).get(fold(text)):
        return named
    if not {"corrective", "setup"} & {*choices}:  # only work and stops are told by their words
        return None
    words = _plain(text)
    for choice, pattern in _WORDS_OF_CHOICE.items():
        if choice in choices and (found := pattern.search(words)):
            is_denied = _NEGATED.fullmatch(words[: found.start()].strip().rpartition(" ")[2])
            if choice == "planned" and _IS_UNPLANNED.search(words):
                return None
            if not is_denied or is_denied[0] in ("a", "da", "por", "un"):
                return choice
    return None


def is_sap_type(text: str) -> bool:
    """Tell whether a type is one of SAP's codes, whose meaning each site sets for itself."""
    return bool(re.fullmatch(r"pm\d\d|m\d", fold(text)))


def work_described(text: str) -> str | None:
    """Guess from an order's description: corrective, replacement, inspection or preventive."""
    words = _plain(text)
    if _TROUBLE.search(words):
        return "corrective"
    if _REPLACING.search(words):
        return "replacement"
    return choice_of(text, ("corrective", "inspection", "preventive"))


def names_a_part(text: str) -> bool:
    """Tell whether a cell names something that machines are made of, such as a bearing."""
    return bool(_PARTS.search(_plain(text)))


def log_entry_of(text: str) -> Literal["run", "scrap", "stop"] | None:
    """Classify a row's label in a machine's log as a run, scrap or a stop; None if it is none."""
    words = _plain(text)
    if _STOPPED.search(words):
        return "stop"
    if _SCRAPPING.fullmatch(words):
        return "scrap"
    return "run" if _RUNNING.fullmatch(words) else None
