"""What headers mean, in English and Indonesian, with the commonest words of a few other languages."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import Literal

from epimodels.cases.series import Kind

Role = Literal["cases", "deaths", "recoveries"]
# Tuned: the characters of a header that are searched for words.
LONGEST_HEADER = 300
# Tuned: every region of a file asks about the same headers, so the latest answers are kept.
REMEMBERED = 4096


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DATE = _set("date dates tanggal tgl datum fecha dt daterep timestamp datetime time waktu period periode ds")
DAY = _set("day days hari t tag dia jour")
WEEK = _set("week weeks wk weekofyear epiweek isoweek yearweek minggu mg mgg pekan woche kw semana semaine")
MONTH = _set("month months bulan bln monat mes mois")
YEAR = _set("year yr tahun thn jahr ano annee")
QUARTER = _set("quarter triwulan kuartal tw")
TIME = DATE | DAY | WEEK | MONTH | QUARTER | YEAR
BIRTH = _set("birth birthdate dob lahir")
BOOKKEEPING = _set("update updated diperbarui created modified input entry extracted retrieved")
END = _set("end ending ended akhir sampai")
START, UNTIL = _set("start starting begin from awal mulai dari"), END | _set("to until stop hingga selesai")

CASES = _set(
    "case cases kasus positif positive positives confirmed konfirmasi terkonfirmasi infected infections "
    "infection terinfeksi infeksi incidence insiden penderita pasien patients sick ill sakit faelle falle "
    "casos confirmados casi positivi cas confirmes onsets fall konfirm confirmation"
)
PATIENTS = _set("pasien patients")
ILL = PATIENTS | _set("infected terinfeksi sick ill sakit")
# A slash joins the names of one disease.
_DISEASE_NAMES = _set(
    "covid dengue/dbd/dhf/dss malaria measles/campak diarrhoea/diarrhea/diare cholera/kolera influenza/flu "
    "ili ispa tuberculosis/tuberkulosis/tb/tbc diphtheria/difteri pertussis/pertusis chikungunya/cikungunya "
    "ebola mpox/monkeypox hfmd pneumonia/pnemonia leptospirosis typhoid/tifoid/tifus dysentery/disentri "
    "hepatitis jaundice rabies/ghpr tetanus polio/afp rubella/rubela mumps/gondongan meningitis rsv "
    "anthrax/antraks varicella/chickenpox hiv syphilis/sifilis leprosy/kusta filariasis norovirus zika"
)
_DISEASE_OF = {name: names for names in _DISEASE_NAMES for name in names.split("/")}
# Too short to look for inside a header, where “dd” is a day.
_DENGUE_GRADES = _set("dd df")
DISEASES = frozenset(_DISEASE_OF)
DISEASE_HEADERS = _set("disease diseases penyakit diagnosis diagnosa pathogen patogen syndrome sindrom icd")
WEATHER = _set("rain rainfall precipitation temperature temp humidity hujan curah suhu kelembaban kelembapan")
CATEGORY = _set("level type tingkat jenis tipe status")
SEXES = _set("male female men women laki perempuan l p")
PARTIAL = SEXES | _set("local lokal imported import impor pcr antigen")
RULED_OUT = _set("negative negatif discarded discard bukan not")
COUNT = _set("count counts n value values jumlah jml number num nilai anzahl freq frequency total i")
NEW = _set(
    "new baru daily harian weekly mingguan monthly bulanan tambahan penambahan pertambahan "
    "incidence incident "
    "increase today perday taeglich neue nuevos novos nuovi nouveaux"
)
CUMULATIVE = _set(
    "cumulative cumulated cum cumul cumsum kumulatif komulatif kum akumulasi akumulatif accumulated running "
    "sum acumulado acumulados kumuliert"
)
TOTAL = _set("total totals totale gesamt")
ILL_NOW = _set("active aktif aktiv activos ativos")
ACTIVE = ILL_NOW | _set(
    "isolasi isoman isolation isolated hospitalized hospitalised "
    "dirawat perawatan prevalence prevalent current currently bed infectious"
)
DEATHS = _set(
    "death deaths dead died deceased fatalities meninggal kematian mati wafat tot todesfaelle "
    "todesfall muertes "
    "fallecidos obitos deceduti deces"
)
RECOVERIES = _set(
    "recovered recoveries recovery cured discharged sembuh kesembuhan pulih geheilt genesen "
    "recuperados guariti"
)
OUTCOMES = DEATHS | RECOVERIES
POPULATION = _set("population pop penduduk populasi einwohner poblacion populacao inhabitants")
DERIVED = _set(
    "% rate ratio rasio per percent percentage pct persen persentase tingkat average avg mean rata smoothed "
    "rolling ma ma7 tage inzidenz growth density kepadatan cfr ir million 100k share change variazione log"
)
SUSPECTED = _set("suspek suspect suspected")
_VACCINES_AND_TESTS = _set(
    "test tests tested testing tes dites spesimen specimens vaccinated vaccination vaccinations "
    "vaccine vaccines vaksin vaksinasi divaksin divaksinasi dose doses dosis booster boosters imunisasi "
    "diimunisasi immunisation immunisations immunised immunization immunizations immunized"
)
NOT_INFECTIONS = _VACCINES_AND_TESTS | _set("pemeriksaan diperiksa swab swabs sampel samples")
OTHER_COUNTS = SUSPECTED | _VACCINES_AND_TESTS | _set("odp pdp otg negatif negative kontak contacts icu hosp")
_DEFINITIONS = (
    SUSPECTED | TOTAL | _set("probable probabel clinical klinis tersangka notified reported all semua")
)
IDENTIFIER = _set(
    "id no nomor nr index unnamed code kode fips uid iso lat latitude long lon lng longitude objectid fid"
)
COUNTRY = _set("country countries negara pais")
PROVINCE = _set("province provinsi propinsi prov state bundesland estado canton")
DISTRICT = _set("county district city admin kabupaten kab kota regency municipio municipality")
# From the largest places to the smallest.
LEVELS = (COUNTRY, PROVINCE, DISTRICT, _set("kecamatan subdistrict"), _set("kelurahan desa village"))
PLACE = frozenset().union(*LEVELS) | _set(
    "region regions location lokasi wilayah daerah puskesmas area territory entity place land "
    "regione provincia island pulau"
)
STRATUM = _set("age umur usia sex gender kelamin jk agegroup altersgruppe geschlecht")
PERSON = STRATUM | _set("onset name nama outcome id nik gejala")
WHOLE = _set(
    "world total totals jumlah all semua seluruh national nasional overall both subtotal sum "
    "keseluruhan gesamt alle"
)
# A header with one of these words counts something else, or a kind of people.
NOT_CASES = DERIVED | OTHER_COUNTS | PARTIAL | STRATUM | TIME | WEATHER
SUMMARY = WHOLE | _set("average mean rata rerata max maximum min minimum median")
_FILLER = _set("of the in by data covid corona reported orang dunia yang hari ini day people persons dbd")
_KNOWN = CASES | COUNT | NEW | CUMULATIVE | TOTAL | ACTIVE | DEATHS | RECOVERIES | DISEASES | _FILLER
_ABOUT_TIME = re.compile(
    r"^(date|tanggal|tgl|(days?|hari|weeks?|minggu) (since|sejak|after|from|of|ke))\b"
    r"|^\w+ (?<!to )(?<!by )date$"
)
_COMPOUND = re.compile(
    r"(new|total|cum|daily|active|kasus|ili)(total|cases?|deaths?|confirmed|recovered|baru|aktif)"
)


def fold(text: str) -> str:
    """Text to compare by: no case, accents, underscores or punctuation."""
    plain = text
    if not text.isascii():
        plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+|%", plain.casefold())) or text


def words(text: str) -> frozenset[str]:
    return _words(text[:LONGEST_HEADER])


@lru_cache(REMEMBERED)
def _words(text: str) -> frozenset[str]:
    text = re.sub(r"(?i)\b(l ?[+&] ?p|m ?[+&] ?f)\b", "total", text)
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    text = re.sub(r"\btest(ed|ing) positive\b", "positive", text)
    text = re.sub(r"^sum of |\b(per|by) (\w+ )?(tanggal|date)\b", "", text)
    text = re.sub(r"^(no (of )?(?=cases|deaths|new)|no of |count of .*)", "count ", text)
    text = re.sub(r"\bcurrent (?=week|month|year)|\binfectious (?=d)", "", text)
    text = re.sub(r"\b(per|a) (day|hari|week|minggu|month|bulan)\b", "perday", text)
    text = re.sub(r"\bto date\b|\bs d\b|\bso far\b", "cumulative", text)
    text = re.sub(r"\b(7|14) ?(d|days?|hari|harian)\b", "rolling", text)
    return frozenset(re.findall(r"100k|[^\W\d]+|%", _COMPOUND.sub(r"\1 \2", text)))


def diseases(text: str) -> frozenset[str]:
    """The diseases that a text names, each in one form whatever it is called there."""
    return frozenset(_DISEASE_OF[word] for word in words(text) & DISEASES)


def disease_meant(label: str) -> frozenset[str]:
    """In a column of diseases, an unknown name is one too. “Confirmed” and “Total” name none."""
    grade = fold(label) in _DENGUE_GRADES
    return diseases("dengue" if grade else label) or frozenset(fold(label).split()) - _KNOWN - _DEFINITIONS


def several_diseases(texts: Iterable[str]) -> bool:
    return len(set(map(diseases, texts)) - {frozenset()}) > 1


def defines_cases(label: str) -> bool:
    """Whether a label says which cases are counted, as “Confirmed”, “Suspek DBD” and “Total” do."""
    return bool(words(label) & (CASES | DISEASES | _DEFINITIONS)) and not counts_something_else(label)


def counts_something_else(label: str) -> bool:
    others = (OTHER_COUNTS - SUSPECTED) | OUTCOMES | ACTIVE | DERIVED | PARTIAL | RULED_OUT | POPULATION
    return bool(words(label) & others)


def role(header: str) -> Role | None:
    return _role(header[:LONGEST_HEADER])


@lru_cache(REMEMBERED)
def _role(header: str) -> Role | None:
    found = words(header)
    if _ABOUT_TIME.search(fold(header)):
        return None
    if found & (DERIVED | OTHER_COUNTS | POPULATION) or found & IDENTIFIER:
        return None
    if found & RECOVERIES:
        return "recoveries"
    if found & DEATHS and not ("tot" in found and found & CASES):
        return "deaths"
    if found & (CASES | ACTIVE) or (found & (COUNT | NEW | CUMULATIVE | DISEASES) and found <= _KNOWN):
        return "cases"
    return None


def stated_kind(header: str) -> Kind | None:
    found = words(header)
    if found & ACTIVE and not found & (NEW - {"daily", "harian"}):
        return "active"
    if found & CUMULATIVE:
        return "cumulative"
    return "new" if found & NEW else None


def preference(header: str) -> tuple[bool, bool, int, bool]:
    """Higher for the header more likely to hold the whole count of cases."""
    found = words(header)
    kind = stated_kind(header)
    form: str = kind or ("total" if found & TOTAL else "plain")
    # Beside a column of cases, incidence is a rate.
    if found == {"incidence"}:
        form = "incidence"
    rank = ("active", "cumulative", "total", "incidence", "plain", "new").index(form)
    names_cases = bool(found & ((CASES | ILL_NOW | DISEASES) - PATIENTS))
    return not found & ACTIVE, found <= _KNOWN, rank, names_cases


def qualifiers(header: str) -> frozenset[str]:
    """The words that narrow a count to one place or group."""
    return words(header) - _KNOWN
