"""The keywords of column names in English, German, Dutch, French, Spanish and Italian.

Words are in lower case, with no accents. A `*` matches the rest of a compound or an ending.
"""

import re
from enum import Enum, auto
from fnmatch import translate
from functools import lru_cache


class Tag(Enum):
    """What a word in a column's name refers to."""

    OTHER = auto()  # No power or energy, or not that of the whole home
    CAR = auto()  # An electric car, which some portals leave out of the demand
    OWN = auto()  # The share of PV that the home uses
    BRAND = auto()
    EXPORT = auto()
    IMPORT = auto()
    DISCHARGE = auto()
    CHARGE = auto()
    BATTERY = auto()
    GRID = auto()
    NET = auto()
    METER = auto()
    SUN = auto()
    MADE = auto()
    INVERTER = auto()
    HOME = auto()
    LOAD = auto()
    USE = auto()  # Consumption, which a utility may also use for the import
    FROM = auto()
    TO = auto()
    POWER = auto()
    ENERGY = auto()
    COUNTER = auto()
    TOTAL = auto()
    TARIFF = auto()
    PART = auto()
    FILLER = auto()


_WORDS = {
    Tag.OTHER: """
        v volt* *spannung spanning tension tensione vac vpv amp amps ampere* ah iac ipv *starke
        stroomsterkte intensite intensidad corrente hz freq* temp temperat* celsius soc soh
        ladezustand percent* pct ratio *quote *grad autark* factor pf cos cosphi kwp wp
        reactive reactief reactiva reattiva blind* apparent* schein* var varh kvar* va vah kva kvah
        cost costs *kosten cout costo coste importe price* *preis prijs prix precio prezzo eur
        euro usd gbp aud revenue* earnings income saving* compensation charges tax bill*
        max maxim* min minim* limit* *grenze capacity remaining level target setpoint nominal rated
        forecast* predict* prognose* expected theoretical potential specific loss* co2 carbon
        gas gaz water wasser eau agua acqua therm* m3 ccf irradia* radiation wind* weather humidity
        id sn serial* number nummer nr no ean nmi mprn mpan esiid cups prm account* code status
        *status quality qualitat flag valid* note* comment* events mode alarm* error* signal
        duration dauer length hours runtime changed updated fund lag lead ersatzwert
        eddi diverter boosted heat* *pumpe *pomp pump hvac air boiler heiz* dryer wash* wasch* dish*
        fridge refrigerator freezer oven kitchen pool plug socket light* tv genset generator eps
        backup essential balance untracked device
    """,
    Tag.CAR: "ev car car1 vehicle fahrzeug wallbox wattpilot charger *ladestation laadpaal zappi",
    Tag.OWN: "self* own direct* direkt* eigen* zelf* autocons* auto",
    Tag.BRAND: """
        solaredge solarman solarnet solarlog solarweb fusionsolar solax solis sma sunny fronius
        huawei envoy enphase growatt goodwe sungrow deye victron foxess givtcp kostal tesla
        shelly* emporia vue homewizard tibber pulse iotawatt linky
    """,
    Tag.EXPORT: """
        export* feedin feed fed sold sell* *einspeis* eingespeist* *uberschuss* terug* injec*
        inyec* return* ret received surplus* excedent* vertid* vendid* vendu* venta immess* immiss*
        reverse outflow outgoing esport* ceduta ceduto *rucklief* *ruckspeis* abgabe saliente
    """,
    Tag.IMPORT: """
        import imports imported importation importacion importada importata importazione purchas*
        bought buy *bezug* bezogen* afname* afgenomen levering* geleverd* offtake delivered soutir*
        achat achete* prelev* preliev* compra* acquist* forward drawn inflow incoming entrante
    """,
    Tag.DISCHARGE: "discharg* pdischarg* *entlad* *entnahme ontla* decharge* descarga* scaric*",
    Tag.CHARGE: """
        charge pcharge charged charging stored *laden *ladung geladen gespeichert opgeladen carica
    """,
    Tag.BATTERY: "bat batt batter* bateria* akku* accu *speicher* storage powerwall* ess",
    Tag.GRID: "grid netz* stromnetz reseau red rete utility mains",
    Tag.NET: "net netto nette neto neta saldo",
    Tag.METER: "meter smartmeter main zahler compteur contador contatore p1 dsmr em 3em",
    Tag.SUN: "pv ppv epv mppt solar* photovolta* fotovolta* fv zon zonne* solaire* pvs",
    Tag.MADE: """
        gen generat* genera[cdz]* produc* produ[iz]* prodott* *produktion *erzeug* *ertrag* *opwek*
        opgewekt* *opbrengst
    """,
    Tag.INVERTER: """
        inv inverter* wechselrichter wr omvormer onduleur inversor eac pac dc yield resa rendimiento
        rendement
    """,
    Tag.HOME: "house home household haus* huis* woning maison logement casa hogar vivienda",
    Tag.LOAD: "load loads pload last lasten consumers verbraucher belasting carico carga",
    Tag.USE: "use usage used demand demanda consum* *verbrauch* *verbruik* consomm* conso",
    Tag.FROM: "from vom von aus van uit depuis desde dalla dal supply supplied provenant",
    Tag.TO: "to into ins ans zum zur an naar vers au hacia alla verso out",
    Tag.POWER: "power p *leistung *vermogen puissance potencia potenza wattage",
    Tag.ENERGY: "energy e *energie energia volume quantity amount *menge *arbeit",
    Tag.COUNTER: """
        today daily heute vandaag lifetime cumul* kumul* acumul* accumul* counter *stand *standen
        index tages*
    """,
    Tag.TOTAL: "total totale totaal gesamt* sum summe overall all whole combined",
    Tag.TARIFF: """
        day night peak offpeak off on shoulder high low normal controlled general ht nt tag nacht
        hochtarif niedertarif dag dal piek normaal laag hoog jour nuit hp hc pleines creuses punta
        llano valle tariff tarif tarief tarifa tariffa rate fascia register
    """,
    Tag.PART: """
        a b c l r s t f phase fase leg line string array channel east west south north ost sud nord
        oost zuid noord est ouest este oeste sur ovest
    """,
    Tag.FILLER: """
        mean avg average ac in output site electricity electric* elec elektri* strom stroom
        sensor state value values val wert* *werte waarde valeur valor valore reading* read interval
        intervall active act actief activa attiva wirk real actual current now instant* momentan*
        aktuell* measured gemessen* registered registada calc calculated system plant anlage panel
        panels of the per and by de del la le du des di der die el en het moyenne media flow
        minutes minute dutch users input local plocal fournie mittelwert*
    """,
}
_SPLIT = {tag: text.split() for tag, text in _WORDS.items()}
_EXACT = {word: tag for tag, words in _SPLIT.items() for word in words if word.isalnum()}
_PATTERNS = {
    tag: re.compile("|".join(translate(word) for word in words if "*" in word))
    for tag, words in _SPLIT.items()
    if any("*" in word for word in words)
}


@lru_cache(maxsize=4096)
def tags_of(word: str) -> frozenset[Tag]:
    """A word's tags. A compound, such as Netzbezug, may have several."""
    if word in _EXACT:
        return frozenset({_EXACT[word]})
    return frozenset(tag for tag, pattern in _PATTERNS.items() if pattern.match(word))
