"""Tag names are free text. Those made only of the field's own words cannot identify anyone."""

import re
import unicodedata

# No word here is a common given name or surname, which is why "long", "low", "early" and "mark" are missing.
_WORDS = frozenset(
    """
    none his pacing pace paced site sites double potential potentials fragmented signal signals ablation ablated scar
    location only transient event complex split multi tag point points std dispersion dispersed spatiotemporal spatio
    temporal gradient substrate cfae cfaes cfe fractionated fractionation fragmentation fractionne fragmente normal
    abnormal healthy non not no lava lp dp late isolated delayed diastolic presystolic systolic continuous activity
    rotor rotational focal focus driver trigger reentry isthmus gap line zone area border dense slow conduction
    voltage egm electrogram electrograms af afib afl at vt pvc pac sr sinus rhythm flutter tachycardia fibrillation
    termination terminated entrainment ppi concealed capture phrenic nerve esophagus oesophagus esophageal lesion rf
    pfa cryo pvi pv lspv lipv rspv ripv rmpv lcpv laa raa la ra lv rv svc ivc cs os ostium cti mv tv av pa ao rvot
    lvot lcc rcc ncc mitral tricuspid aortic pulmonary valve annulus vein veins artery coronary appendage apex septum
    septal roof anterior posterior inferior superior lateral left right atrium atrial ventricle ventricular carina
    fossa ovalis transseptal crista terminalis node bundle branch pathway accessory purkinje fascicle papillary muscle
    vena cava outflow tract cusp anatomical anatomy landmark noise artifact artefact farfield nearfield earliest
    activation breakthrough exit entrance ganglion gp vagal unknown uncertain other reference of
    end sheath interval
    """.split()  # noqa: SIM905
)
_PHRASES = re.compile(
    r"\b(low voltage|short interval|far field|near field|(line of |conduction )block|(posterior|free) wall)\b"
)
_MAX_WORDS = 5


def fold(text: str) -> str:
    """Text without letter case, accents or extra spaces, for comparing what people typed."""
    decomposed = unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", text).casefold())
    return " ".join("".join(char for char in decomposed if unicodedata.category(char) not in ("Mn", "Cf")).split())


def is_usual_tag(name: str) -> bool:
    """Whether a tag's name is made of standard words and at most one small number, such as "Gap 2"."""
    text = _PHRASES.sub("tag", re.sub(r"[-_.,/+()?:]", " ", fold(name)))
    words = re.findall(r"[0-9]+|[^\s0-9]+", text)
    numbers = [word for word in words if word not in _WORDS]
    return (
        len(numbers) < len(words) <= _MAX_WORDS
        and len(numbers) <= 1
        and all(re.fullmatch(r"[0-9]{1,3}", number) for number in numbers)
    )
