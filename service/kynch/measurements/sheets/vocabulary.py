"""What the words in a column's name mean, in English, German, Dutch, French, Spanish and the Nordic
languages.

Words are in lower case with no accents. A hyphen stands where a name may have a space or nothing.
Compounds such as `Zulaufmenge` need no entry, since they are taken apart. The words that name a
quantity by themselves are in its row of `quantities.QUANTITIES`.
"""

MEASURES = {
    "solids": """ss tss ts ds mes ms sst mlts susp suspended solids solid dry-solids dry-matter
        suspended-matter trockensubstanz trockenmasse feststoff feststoffe afs abfiltrierbare-stoffe
        schwebstoffe droge-stof zwevende-stof zwevend onopgeloste-bestanddelen
        matieres-en-suspension matieres-seches solidos suspendidos suspension torstof torrstoff
        suspenderet-stof suspendert-stoff suspenderade-amnen suspenderad-substans torrsubstans
        kiintoaine ob""",
    "concentration": """concentration conc konzentration konz gehalt gehalte concentratie
        concentracion koncentration konsentrasjon konc halt indhold innhold pitoisuus content""",
    "flow": """flow flows flow-rate q durchfluss menge volumenstrom strom debiet debit caudal flode
        mangde mangd mengde foring vannforing vandforing virtaama portata vazao""",
    "temperature": "temperature temp temperatur temperatuur temperatura lampotila",
    "velocity": """velocity velocities speed geschwindigkeit snelheid vitesse velocidad hastighed
        hastighet nopeus""",
    "settling": """settling settle settleability settlement settled sedimentation sedimentacion
        sedimentering sedimentations sink absetz bezink bezinking decantation decantacion sjunk
        synke bundfaldning laskeutumis laskeuma""",
    "sv": "sv vs",
    "sv settling": "ssv",
    "volume": "volume volumen volum volym vol v volumetrico volumetrique tilavuus",
    "any_index": "index indice indeks indeksi",
    "stirred": "stirred geruhrt geruhrter geroerd geroerde agitado agite omrort",
    "diluted": """diluted dilute dil verdunnt verdunnter verdund verdunde dilue diluido fortyndet
        verd fortynnet utspadd utspatt laimennettu""",
    "blanket named": """blanket blankets sbl interface schlammbett schlammdecke slibdeken slibbed
        voile lit-de-boues lit-de-boue manto slamtappe slamteppe lietepatja""",
    "blanket depth named": "dob sbd",
    "level": "level lvl spiegel stand niveau nivel niva spejl speil peil pinta",
    "height": "height thickness hohe hoogte dikte hauteur altura espesor hojde hojd hoyde korkeus",
    "depth": "depth tiefe diepte profondeur profundidad dybde djup syvyys",
    "floor": "floor bottom sohle boden bodem fond fondo bund botten bunn",
    "surface": "surface top oberflache oppervlak superficie overflade overflate yta",
}
PLACES = {
    "influent": """influent inflow inlet inf infl in incoming inn inc input intake raw crude zulauf
        zufluss zu roh aanvoer instroom entree entrant brute affluent entrada afluente influente
        bruta tilfort indlob tillob ind innlop inlopp inkommande inflode tuleva ingresso eb""",
    "effluent": """effluent outflow outlet eff effl out output final fe treated discharge ablauf
        abfluss auslauf afvoer afloop uit sortie rejet traitee tratado tratada salida efluente udlob
        aflob ud utlop utlopp utgaende ut lahteva uscita saida""",
    "return": """ras return returned underflow rs rls rucklauf ruck retour retur retorno palautus
        ricircolo""",
    # A recycle may be of the mixed liquor, and a feed may be the clarifier's.
    "return loosely": """recirculation recirculacion recircule recirculee recirculees recirculado
        recycle recirc""",
    "influent loosely": "feed",
    "aeration": """aeration aerated aerator aerobic oxic mixed-liquor ml activated as asp reactor
        reactors bioreactor ditch oxidation sbr ab bb belebung belebt biologie bio biological
        biology reaktor beluchting aeratie actief ba activees activee reacteur biologique aireacion
        biologico licor-mezcla licor-mixto activo activos activado activados luftning lufte
        beluftning aktiv aktivt lt pt proces-tank process-tank ilmastus aer""",
    "clarifier": """clarifier clarifiers clar settler secondary sec fst fc sc final-tank
        final-clarifier final-settler final-settling-tank final-settlement-tank settling-tank
        settlement-tank nachklarung nachklar nkb nk nabezinktank nabezinker nbt clarificateur
        decanteur secondaire decantador clarificador secundario efterklaring klaring ekt
        eftersedimentering ettersedimentering selkeytin jalkiselkeytys""",
    "tank": "tank tanks basin basins becken bassin bassang basseng tanque balsa cuba allas cell",
}
SHORTHAND = {
    "flow influent": "qi fft flow-to-full-treatment",
    "flow return": "q-r q-u",
    "solids return": "x-r x-u rass",
    "solids effluent": "x-e",
}
SLUDGE = "sludge schlamm slib boue boues fango fangos lodo lodos slam liete lietteen"
LINE = """line lines train lane street stream module battery side works plant site wwtp stp strasse
    linie anlage klaranlage straat lijn rwzi ligne file filiere linea planta edar linje anlag verk
    linja l"""
MEAN = """average avg ave mean median mittel gemiddeld gemiddelde gem moyen moyenne moy media medio
    promedio middel gennemsnit medel snitt keskiarvo"""
# A mean over one of these is not the day's measurement.
PERIOD = """week weekly month monthly year yearly annual wochen monats jahres maand mensuel mensual
    semanal uge vecko maneds manads"""
# These tell two columns of one quantity apart, and change nothing in what it is.
NEUTRAL = """of the at on to from for per and by above below de du des la le les del el en der im
    am van i til fra pa total totals tot totale totales gesamt totaal daily day tages dag dogn dygn
    journalier diario hourly value values val pv wert mess waarde valeur valor vardi varde result
    reading measured measurement meas actual ist test sample grab composite lab laboratory labor
    labo laboratorium laboratoire laboratorio manual online on-line sensor probe sonde meter
    analyser analyzer scada calc calculated raw-value water wastewater waste-water sewage wasser
    abwasser eau eaux agua vand vann vatten spildevand avlopp avlop vesi stof stoff rate zone
    hindered initial unstirred non-stirred not-stirred undiluted non-diluted not-diluted unverdunnt
    ufortyndet onverdund data sheet process after judge station"""
COMPASS = """north south east west nord sud ost noord zuid oost ouest est norte sur este oeste syd
    sor vest norra sodra ostra vastra old new alt neu upper lower left right ii iii iv"""

# Why a column with one of these words is none of the quantities.
NOT_MEASURED = "It is a target, a limit or a derived figure, not the measurement."
ELSEWHERE = "It is measured at another place in the works."
ANOTHER_THING = "It is not a quantity that Kynch keeps."
EXCLUDED = {
    NOT_MEASURED: """target targets limit limits set-point sp alarm threshold goal design permit
        consent allowed desired required max maximum min minimum peak high low running
        moving rolling ma sma ema mavg cumulative totaliser totalizer
        ytd mtd sum summary std stdev sd deviation error predicted prediction pred forecast model
        modelled simulated sim lag lagged previous prev yesterday delta diff difference change
        normalised normalized norm scaled smoothed log ratio removal efficiency reduction load
        loading mass inventory capacity soll grenz ziel gleitend gleitender fracht verhaltnis
        streef grens vracht voortschrijdend consigne limite cible seuil glissante charge taux
        rendement objetivo consigna movil maximo minimo carga maks setpunkt satpunkt bor grans
        grense krav glidende glidande belastning set-pt budget ucl lcl hi lo optimum trend next
        percentile ile richtwert uberwachungswert vorjahr vormonat doel norme objectif mini maxi
        pointe punta mal riktvarde tavoite""",
    ELSEWHERE: """was sas waste wasted wasting surplus excess primary prim pst digester digested
        digestion thickener thickened thickening dewatering cake centrate filtrate supernatant
        reject storm bypass overflow internal nitrate-recycle mlr imlr septage tertiary filter daf
        lagoon equalisation equalization air ambient outside outdoor weather river motor bearing
        blower gas biogas uberschuss uss vorklarung vorklar vkb primar faul faulturm eindicker luft
        aussen spui voorbezinktank vbt lucht buiten gisting exces extraction primaire digesteur
        purga exceso primario digestor aire ambiente overskud overskudd overskott radne ude ute
        ylijaama ilma storage holding silo buffer well sump oven fridge incubator
        re-aeration stabilisation stabilization""",
    ANOTHER_THING: """vss mlvss volatile volatiles volatil ssvlm mvs ots otr gluhverlust glodetab
        tds dissolved settleable inorganic fixed ash dsv vsv sdi density cod bod cbod toc csb bsb
        czv bzv dco dbo dqo boi bof kof tn tkn tp ntot ptot nitrogen ammonia ammonium nitrate
        nitrite phosphorus phosphate nh-4 nh-3 no-3 no-2 nox po-4 o-2 do oxygen sauerstoff zuurstof
        oxygene oxigeno ilt syre ph orp redox conductivity alkalinity turbidity ntu secchi
        sichttiefe sigtedybde chlorine coli fe-cl iron ferric alum polymer methanol dosing dose
        dosage srt hrt leitfahigkeit geleidbaarheid conductivite trubung troebelheid turbidez
        comment comments remark remarks note notes time date datum zeit count status flag unit
        mcrt age alter f-m filament filaments filamentous foam scum rain rainfall precipitation
        humidity wind pressure power energy kwh kw current torque valve hz rpm""",
}
WEATHER = "humidity wind visibility radiation"
