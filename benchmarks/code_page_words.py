"""The words of the tables in `code_pages.py`, written by a language model.

For each language: its code pages, then two lists of column names and two of levels. The first of each pair was used in
choosing the method, and the second was held back until the method was fixed.
"""

# ruff: noqa: RUF001

WORDS = {
    "German": (
        "cp1252",
        ("Größe, Lösung, Kühlung, Güte", "Länge, Stärke, Prüfer, Maßstab"),
        ("groß, mäßig, zufällig, früh, spät, Köln", "weiß, grün, höher, Rückwärts, Zürich, gleichmäßig"),
    ),
    "French": (
        "cp1252",
        ("méthode, durée, coût, itérations", "température, qualité, modèle, répétition"),
        (
            "élevé, aléatoire, génétique, recuit simulé, arrêt, très bas",
            "été, accéléré, mélangé, à froid, cœur, Orléans",
        ),
    ),
    "Spanish": (
        "cp1252",
        ("tamaño, método, población, duración", "presión, año, máquina, número"),
        ("pequeño, rápido, genético, búsqueda tabú, fácil, Málaga", "frío, químico, mañana, sí, León, automático"),
    ),
    "Portuguese": (
        "cp1252",
        ("mutação, instância, solução, gerações", "pressão, concentração, área, espécie"),
        ("médio, não, aleatório, seleção, São Paulo, difícil", "ação, padrão, água, três, Goiânia, mínimo"),
    ),
    "Swedish": (
        "cp1252",
        ("lösning, körning, längd, värde", "försök, mängd, höjd, nivå"),
        ("låg, hög, långsam, sökning, Malmö, blå", "grön, våt, Umeå, Växjö, tjänst, lätt"),
    ),
    "English with symbols": (
        "cp1252",
        ("time (µs), temp (°C), area (m²), cost (€)", "dose (µg), angle (°), volume (m³), price (£)"),
        ("±1, 2×2, “fast”, A–B, naïve, Student’s", "3×3, ½ load, 20 °C, café, Tukey’s, low–high"),
    ),
    "Polish": (
        "cp1250 iso8859-2",
        ("wielkość, rozwiązanie, błąd, próba", "ciśnienie, prędkość, długość, jakość"),
        ("mały, duży, średni, wyżarzanie, zachłanny, Łódź", "ciepły, żółty, miedź, ciężki, Gdańsk, węgiel"),
    ),
    "Czech": (
        "cp1250 iso8859-2",
        ("řešení, čas, počet, křížení", "měření, výška, účinnost, směs"),
        ("nízký, střední, žíhání, náhodný, Plzeň, větší", "dřevo, měď, červený, těžký, Třebíč, žádný"),
    ),
    "Hungarian": (
        "cp1250",
        ("módszer, idő, költség, hűtés", "hőmérséklet, nyomás, minőség, sűrűség"),
        ("közepes, mohó, véletlen, első, Győr, egyszerű", "erős, hűvös, száraz, zöld, Pécs, külső"),
    ),
    "Russian": (
        "cp1251 koi8-r",
        ("метод, размер, время, стоимость", "давление, скорость, материал, выход"),
        ("отжиг, жадный, случайный, малый, большой, Москва", "сталь, медь, высокое, низкое, да, Казань"),
    ),
    "Ukrainian": (
        "cp1251",
        ("розмір, вартість, кількість, похибка", "тиск, швидкість, якість, суміш"),
        ("відпал, жадібний, середній, Київ, великий, пошук", "мідь, залізо, гарячий, ні, Львів, повільно"),
    ),
    "Greek": (
        "cp1253",
        ("μέθοδος, χρόνος, κόστος, μέγεθος", "πίεση, ταχύτητα, υλικό, απόδοση"),
        ("μικρό, μεγάλο, τυχαίο, άπληστος, Αθήνα, γενετικός", "χαλκός, ζεστό, κρύο, ναι, Πάτρα, υψηλή"),
    ),
    "Turkish": (
        "cp1254",
        ("yöntem, süre, çözüm, başarı", "sıcaklık, basınç, hız, ağırlık"),
        ("küçük, büyük, açgözlü, düşük, İzmir, hızlı", "bakır, soğuk, yavaş, hayır, Eskişehir, çelik"),
    ),
    "Hebrew": (
        "cp1255",
        ("שיטה, זמן, עלות, גודל", "לחץ, מהירות, חומר, איכות"),
        ("קטן, גדול, אקראי, חמדן, חיפה, בינוני", "נחושת, פלדה, חם, קר, ירושלים, גבוה"),
    ),
    "Arabic": (
        "cp1256",
        ("الطريقة, الوقت, التكلفة, الحجم", "الضغط, السرعة, المادة, الجودة"),
        ("صغير, كبير, عشوائي, جشع, القاهرة, متوسط", "نحاس, حديد, ساخن, بارد, تونس, مرتفع"),
    ),
    "Lithuanian": (
        "cp1257",
        ("būdas, trukmė, skaičius, reikšmė", "slėgis, temperatūra, kokybė, medžiaga"),
        ("mažas, paieška, aukštas, žemas, Šiauliai, lėtas", "geležis, šaltas, karštas, ąžuolas, Klaipėda, rūgštus"),
    ),
    "Thai": (
        "cp874",
        ("วิธี, เวลา, ต้นทุน, ขนาด", "ความดัน, ความเร็ว, วัสดุ, คุณภาพ"),
        ("เล็ก, ใหญ่, สุ่ม, ปานกลาง, กรุงเทพ, ค้นหา", "ทองแดง, เหล็ก, ร้อน, เย็น, เชียงใหม่, สูง"),
    ),
    "Japanese": (
        "cp932 euc_jp",
        ("手法, 時間, コスト, 個体数", "圧力, 速度, 材料, 品質"),
        ("焼きなまし, 貪欲法, ランダム, 小さい, 東京, 遺伝的", "銅, アルミ, 高温, 低温, 大阪, なし"),
    ),
    "Simplified Chinese": (
        "gbk",
        ("方法, 时间, 成本, 种群规模", "压力, 速度, 材料, 质量"),
        ("模拟退火, 贪心, 随机, 较小, 北京, 遗传算法", "铜, 不锈钢, 高温, 低温, 上海, 没有"),
    ),
    "Traditional Chinese": (
        "cp950",
        ("方法, 時間, 成本, 族群大小", "壓力, 速度, 材料, 品質"),
        ("模擬退火, 貪婪, 隨機, 較小, 台北, 基因演算法", "銅, 不鏽鋼, 高溫, 低溫, 高雄, 沒有"),
    ),
    "Korean": (
        "cp949",
        ("방법, 시간, 비용, 크기", "압력, 속도, 재료, 품질"),
        ("담금질, 탐욕, 무작위, 작음, 서울, 유전 알고리즘", "구리, 강철, 고온, 저온, 부산, 없음"),
    ),
}
