"""The words of headers and dates in the main European languages, and their English."""

import re
import unicodedata
from functools import lru_cache

# In order: English, German, French, Spanish, Portuguese, Italian, Dutch, the Nordic languages, Polish, Czech, Finnish.
_WORDS = {
    "start": "started begin beginn anfang von debut inicio comienzo desde inizio dalle van fra fran borjan "
    "poczatek rozpoczecia rozpoczecie od zacatek alku aloitus alkamis",
    "end": "ended stop finish ende bis fin final hasta fim termino fine alle eind einde tot slut slutt til till "
    "koniec zakonczenia zakonczenie konec loppu lopetus paattymis",
    "duration": "dauer duree duracion duracao durata duur varighed varighet langd trwania trvani kesto",
    "time": "zeit uhrzeit uhr zeitpunkt zeitstempel heure horaire temps horodatage hora horario tiempo tempo ora "
    "orario tijd tijdstip tid tidspunkt tidpunkt klokken klockan czas godzina cas aika kellonaika",
    "date": "datum fecha data dato paivamaara pvm",
    "day": "weekday tag wochentag jour journee dia giorno dag weekdag ugedag ukedag veckodag dzien den paiva",
    "activity": "activities aktivitat aktivitaet tatigkeit taetigkeit verhalten activite comportement actividad "
    "atividade actividade attivita activiteit bezigheid aktivitet aktywnosc czynnosc aktivita cinnost toiminta",
    "person": "participant subject patient respondent volunteer wearer child teilnehmer teilnehmerin proband probandin "
    "probanden personen personne sujet persona participante sujeto paciente pessoa sujeito partecipante soggetto "
    "paziente persoon deelnemer proefpersoon deltager deltaker deltagare osoba uczestnik ucastnik henkilo osallistuja",
    "recording": "aufnahme aufzeichnung datei enregistrement fichier grabacion archivo gravacao arquivo "
    "registrazione opname bestand",
    "id": "identifier no nr num number nummer numero kennung identifiant identificador codice codigo",
    "notes": "note comment comments remark remarks notiz notizen bemerkung bemerkungen kommentar remarque remarques "
    "commentaire commentaires notas nota observaciones comentarios observacoes opmerking opmerkingen uwagi poznamka",
    "acc": "beschleunigung aceleracion aceleracao accelerazione versnelling akselerasjon przyspieszenie zrychleni "
    "kiihtyvyys accelerometre acelerometro accelerometro",
    "gyro": "gyroskop drehrate winkelgeschwindigkeit giroscopio gyroscoop zyroskop",
}
_ENGLISH = {word: english for english, words in _WORDS.items() for word in (english, *words.split())}
_ALONE = {"de": "start", "da": "start", "a": "end", "ate": "end", "do": "end", "czas_trwania": "duration"}
_LINKS = frozenset({"of", "the", "de", "d", "du", "del", "der", "di", "da", "do", "la", "l"})

_WEEKDAYS = (
    "monday montag lundi lunes segunda lunedi maandag mandag poniedzialek pondeli maanantai",
    "tuesday dienstag mardi martes terca martedi dinsdag tirsdag tisdag wtorek utery tiistai",
    "wednesday mittwoch mercredi miercoles quarta mercoledi woensdag onsdag sroda streda keskiviikko",
    "thursday donnerstag jeudi jueves quinta giovedi donderdag torsdag czwartek ctvrtek torstai",
    "friday freitag vendredi viernes sexta venerdi vrijdag fredag piatek patek perjantai",
    "saturday samstag sonnabend samedi sabado sabato zaterdag lordag sobota lauantai",
    "sunday sonntag dimanche domingo domenica zondag sondag niedziela nedele sunnuntai",
)
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maio maggio mei maj",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus augusti",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre desember",
)
_SHORT_WEEKDAYS = {"mo": 0, "di": 1, "mi": 2, "do": 3, "fr": 4, "sa": 5, "so": 6}


def unaccented(text: str) -> str:
    """Return the text in lower case and without accents.

    >>> unaccented("Tätigkeit, Début, Lørdag")
    'tatigkeit, debut, lordag'
    """
    letters = unicodedata.normalize("NFKD", text.lower().replace("ø", "o").replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=4096)
def in_english(name: str) -> str:
    """Translate a column's snake-case name word by word. `time`, `date` and `id` go last, and unknown words stay.

    >>> [in_english(name) for name in ("heure_de_début", "startzeit", "nr_teilnehmer", "mood")]
    ['start_time', 'start_time', 'person_id', 'mood']
    """
    plain = unaccented(name)
    if plain in _ALONE:
        return _ALONE[plain]
    words = [part for word in plain.split("_") if word not in _LINKS for part in _translated(word)]
    return "_".join(sorted(dict.fromkeys(words), key=lambda word: (word in ("time", "date", "id"), word == "time")))


def _translated(word: str) -> tuple[str, ...]:
    """The English for a word, or for the two words that it is made of, with or without an s between them."""
    if word in _ENGLISH:
        return (_ENGLISH[word],)
    for cut in range(3, len(word) - 1):
        first, second = _ENGLISH.get(word[:cut]) or _ENGLISH.get(word[:cut].removesuffix("s")), _ENGLISH.get(word[cut:])
        if first and second:
            return first, second
    return (word,)


def sensor_in_english(word: str) -> str:
    """Return `acc` or `gyro` for the name of such a sensor in another language, and any other word unchanged."""
    plain = unaccented(word)
    if plain == "acceleration" or plain.startswith("beschleunigung"):
        return "acc"
    return english if (english := _ENGLISH.get(plain)) in ("acc", "gyro") else word


def weekday_number(text: str) -> int | None:
    """The day of the week that a name or its first letters stand for, with Monday as 0.

    >>> [weekday_number(text) for text in ("Thu", "Do.", "terça-feira", "often")]
    [3, 3, 1, None]
    """
    word = unaccented(text).removesuffix("-feira").strip(". ")
    return _SHORT_WEEKDAYS[word] if word in _SHORT_WEEKDAYS else _position(word, _WEEKDAYS)


def is_month(word: str) -> bool:
    """Whether a word names a month, in full or cut short."""
    return _position(unaccented(word).casefold(), _MONTHS) is not None


def numeric_date(text: str) -> str | None:
    """Rewrite a date that has its month as a word, and perhaps a weekday, as year, month and day.

    >>> numeric_date("jeudi 13 mars 2025"), numeric_date("March 13th, 2025"), numeric_date("13-okt-25")
    ('2025-3-13', '2025-3-13', '2025-10-13')
    """
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]+", unaccented(text))
    months = [month for word in words if (month := _position(word, _MONTHS)) is not None]
    if len(numbers) != 2 or not months:
        return None
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return f"{'20' * (len(year) == 2)}{year}-{months[-1] + 1}-{day}"  # A weekday such as "mar" comes before the month.


def _position(word: str, lines: tuple[str, ...]) -> int | None:
    found = [at for at, line in enumerate(lines) if any(name.startswith(word) for name in line.split())]
    return found[0] if len(found) == 1 and len(word) > 1 + (lines is _MONTHS) else None
