"""Andreev's 18 sub-indices from Rosstat's unadjusted groups, which every snapshot adjusts for itself."""

from dataclasses import replace

from cpicast.models.data.component_spec import ComponentSpec
from cpicast.models.data.dataset import Dataset
from cpicast.resources.studies.study import Study

# By the study's component: the group's name in Rosstat's statistics. The others have no unadjusted counterpart.
ROSSTAT_NAMES = {
    "meat": "Мясопродукты",
    "fish": "Рыбопродукты",
    "milk": "Молоко и молочная продукция",
    "cheese": "Сыр",
    "eggs": "Яйца",
    "confectionery": "Кондитерские изделия",
    "tea_coffee": "Чай, кофе, какао",
    "bread": "Хлеб из ржаной муки и из смеси муки ржаной и пшеничной, кг",
    "pasta_cereals": "Макаронные и крупяные изделия",
    "fruit_veg": "Плодоовощная продукция, включая картофель",
    "fats": "Масло и жиры",
    "sugar": "Сахар",
    "alcohol": "Алкогольные напитки",
    "catering": "Общественное питание",
    "clothing": "Одежда",
    "footwear": "Обувь кожаная, текстильная и комбинированная",
    "medical_goods": "Медицинские товары",
    "detergents": "Моющие и чистящие средства",
    "cosmetics": "Парфюмерно-косметические товары",
    "fuel": "Топливо моторное",
    "tobacco": "Табачные изделия",
    "furniture": "Мебель",
    "building_materials": "Строительные материалы",
    "appliances": "Электротовары и другие бытовые приборы",
    "tv_radio": "Телерадиотовары",
    "phones": "Средства связи",
    "cars": "Легковые автомобили",
    "printed": "Печатные издания",
    "personal_services": "Бытовые услуги",
    "education": "Услуги образования",
    "sanatoria": "Услуги в сфере туризма",
    "passenger_transport": "Услуги пассажирского транспорта",
    "utilities": "Жилищно-коммунальные услуги",
    "communication": "Услуги связи",
    "culture": "Услуги организаций культуры",
    "medical_services": "Медицинские услуги",
}


def absent_groups(dataset: Dataset) -> list[str]:
    return [name for name in ROSSTAT_NAMES.values() if name not in dataset.histories]


def with_unadjusted_groups(study: Study, dataset: Dataset) -> Dataset:
    """The study's tree and weights, with Rosstat's groups in place of those that the Bank of Russia adjusted."""
    components = {}
    for name, entry in study.components.items():
        spec = entry.model_dump(exclude={"exclude"})
        if name in ROSSTAT_NAMES:
            spec |= {"source": ROSSTAT_NAMES[name], "unit": "previous_100", "adjusted": False}
        if not spec["adjusted"]:
            components[name] = ComponentSpec(**spec)
    return replace(dataset, components=components)
