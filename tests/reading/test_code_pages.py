import pytest

SURE = [
    ("cp1250", "Łęgowo, Świerków, Dębowo"),
    ("cp1250", "Łódź, Łomża, Kraków"),
    ("cp1250", "Plzeň, Děčín, Třebíč, Žďár"),
    ("cp1250", "Győr, Pécs, Gödöllő, Hódmezővásárhely"),
    ("cp1250", "Braşov, Constanţa, Bacău, Timişoara"),
    ("cp1250", "Čakovec, Varaždin, Đakovo, Poreč"),
    ("cp1254", "Ağaçlı, Yeşilova, İncesu"),
    ("cp1254", "Muğla, Aydın, Eskişehir"),
    ("cp1257", "Šiauliai, Klaipėda, Biržų rajonas, Kėdainių rajonas"),
    ("cp1252", "Côte d'Ivoire, São Tomé, Curaçao, Türkiye"),
    ("cp1252", "España, León"),
    ("cp1252", "Köln, Gießen"),
    ("cp1252", "Møre og Romsdal, Sjælland, Århus"),
    ("cp1252", "Cost in £, Area in km², Price (€)"),
    ("gbk", "青  川, 云  岭, 东  湖"),
    ("gbk", "北京, 天津, 河北, 山西, 内蒙古"),
    ("big5", "臺北市, 高雄市, 新竹縣"),
    ("cp949", "서울특별시, 부산광역시, 경기도"),
    ("cp932", "東京都, 大阪府, 北海道"),
    ("cp1251", "Москва, Тверь, Омск"),
    ("koi8_r", "Москва, Тверь, Омск"),
    ("cp1253", "Αθήνα, Πάτρα, Κρήτη"),
]


def text_of(names):
    return "region;year;x\n" + "".join(f"{name};{year};1\n" for name in names for year in (2000, 2001))


@pytest.mark.parametrize(("encoding", "names"), SURE)
def test_a_few_names_tell_the_code_page(read, encoding, names):
    reading = read(text_of(names.split(", ")).encode(encoding))
    assert (set(reading.all_units), reading.warnings) == (set(names.split(", ")), ())


def test_an_unsure_guess_shows_the_choices(read):
    content = text_of(["Forlì", "Roma"]).encode("cp1252")
    reading = read(content)
    assert reading.files[0].encodings[:2] == (("cp1252", "Forlì"), ("cp1250", "Forlě"))
    assert "cp1252, which gives 'Forlì'; cp1250 gives 'Forlě'" in reading.warnings[0]
    assert read(content, encoding="cp1252").warnings == ()
