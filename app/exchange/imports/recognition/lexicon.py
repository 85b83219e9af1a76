"""What the words of a header mean, in English, Italian, German, French, Spanish and Portuguese.

Words are written without accents. Plurals, compounds such as "Störungsbeginn" and abbreviations
such as "iníc." follow from them, so they are not listed. A word may have several meanings, and the
cells then decide. A hyphen joins the words of a phrase, whose meaning replaces theirs.
"""

_WORDS = {
    # When
    "date": "date dt day datetime timestamp when dated data dta giorno quando datum termin tag wann"
    " zeitpunkt zeitstempel jour horodatage quand fecha fe dia cuando",
    "time": "time clock ora orario tempo zeit uhrzeit uhr heure temps hora horario tiempo hr",
    "hours": "hours hrs ore stunden std heures horas minutes mins minuti minuten minutos seconds",
    "start": "start started starting begin began begun beginning from since onset occurred"
    " inizio iniziato dalle beginn anfang von debut inicio inicial desde comienzo comeco",
    "end": "end ended ending finish finished completed completion complete closed close closing"
    " done until resolved resolution restored restart resumed fixed fine termine alle chiusura"
    " completamento conclusione ende bis abschluss fertig erledigt abgeschlossen fin cloture"
    " achevement final hasta cierre termino terminacion finalizacion fim conclusao encerramento"
    " fechamento ate",
    "actual": "actual act real effettivo effettiva effettivi eff ist tatsachlich reel reelle"
    " realizado realizada",
    "planned": "planned plan scheduled sched basic bas bsc estimated est budget cardine previsto"
    " prevista pianificato programmato eck soll geplant prevu planifie extrema programado"
    " programada planificado planejado planejada base estimado plf plnnd",
    "reported": "reported report created creation opened raised requested entered logged submitted"
    " creazione apertura segnalazione richiesta erfasst erfassung angelegt erstellt gemeldet cree"
    " declaration demande creado creacion solicitud criacao criado abertura solicitacao"
    " saisi saisie erfasser author autor autore auteur acquisizione",
    "due": "due next target targ deadline required desired expiry scadenza prossimo prossima"
    " fallig faellig nachste gewunscht echeance prochain souhaite vencimiento proximo proxima"
    " deseado vencimento desejado prazo",
    "changed": "changed modified updated modifica geandert anderung modifie modificado"
    " modificacion modificacao alterado last ultima ultimo letzte dernier derniere",
    "interval": "interval frequency every periodicity frequenza intervallo periodicita ogni"
    " intervall turnus frequence periodicite frecuencia intervalo periodicidade frequencia",
    "installed": "installed install commissioned commissioning purchase purchased warranty"
    " in-service messa-servizio data-installazione inbetriebnahme mise-service puesta-marcha"
    " fecha-instalacion data-instalacao",
    "duration": "duration dur elapsed taken spent length lasted ttr mttr how-long durata impiegato"
    " dauer duree duracion duracao",
    "stop": "stop stops stopped stoppage downtime down outage halt delay lost fermo fermata"
    " arresto stillstand ausfallzeit stopp arret parada paro parado detencion inactividad paragem",
    "labour": "labour labor lab man manhours worked effort manodopera uomo lohn arbeitszeit"
    " arbeitsstunden istarbeit main-oeuvre mano-obra mao-obra hh actual-work trabajo-real"
    " trabalho-real travail-reel lavoro-effettivo",
    "waiting": "waiting wait response attesa wartezeit attente espera",
    "running": "running run runtime uptime operating operation monitored age mtbf mttf"
    " funzionamento marcia laufzeit betrieb fonctionnement marche funcionamiento funcionamento",
    "cycle": "cycle takt ciclo zyklus",
    "lead": "lead leadtime delivery consegna approvvigionamento lieferzeit wiederbeschaffung"
    " livraison delai approvisionnement entrega plazo",
    "period": "year month week weekday shift anno mese settimana turno jahr monat woche schicht"
    " annee mois semaine ano mes semana",
    # What
    "machine": "machine asset equipment equip eq device vehicle truck turbine chiller excavator"
    " pump compressor press robot station workstation tag fleet macchina macchinario mezzo"
    " apparecchiatura attrezzatura impianto cespite escavatore maschine anlage gerat geraet"
    " ausrustung fahrzeug bagger aggregat equipement appareil engin actif pelle maquina equipo"
    " activo vehiculo excavadora equipamento ativo veiculo escavadeira frota m-c",
    "location": "floc funcloc funclocation functional funzionale fonctionnel funcional"
    " functional-location sede-tecnica technischer-platz"
    " poste-technique ubicacion-tecnica local-instalacao",
    "place": "location loc area zone where place department room ubicazione reparto zona luogo"
    " standort bereich ort emplacement lieu ubicacion lugar local localizacao setor sector",
    "line": "line cell linea linie ligne linha",
    "site": "site plant factory stabilimento divisione werk usine division planta centro fabrica",
    "part": "part component comp position assembly subassembly subsystem subunit module element"
    " componente parte posizione gruppo sottosistema organo pezzo bauteil komponente teil"
    " baugruppe teilsystem composant piece organe ensemble sous-systeme pieza posicion"
    " subsistema conjunto subconjunto peca posicao",
    "system": "system section sistema sezione systeme seccion secao",
    "item": "item mat material article sku spare articolo materiale ricambio artikel ersatzteil"
    " rechange articulo repuesto artigo sobressalente",
    "used": "used consumed usati utilizzati verbraucht utilises usados utilizados",
    "parent": "parent superior padre superiore ubergeordnet superieur pai",
    "maker": "manufacturer make model brand vendor supplier costruttore modello marca fornitore"
    " hersteller modell lieferant fabricant modele fournisseur fabricante modelo proveedor",
    "serial": "serial matricola seriale serie seriennummer",
    "lot": "lot batch lotto charge lote",
    "store": "store storeroom warehouse magazzino lager magasin almacen deposito almoxarifado",
    "product": "product prodotto formato produkt produit producto produto",
    # The order
    "order": "order wo job ticket ordine odl auftrag ordre ot bon orden ordem os work-order"
    " ordine-lavoro ordre-travail orden-trabajo ordem-servico ordem-trabalho",
    "notification": "notification notif notifictn request avviso meldung avis aviso nota",
    "task": "task operation op step operazione fase vorgang tache operacion tarea operacao tarefa",
    "id": "id no nr num number n code key ref reference identifier numero codice cod nummer"
    " kennung identifiant codigo nro",
    "type": "type kind category class classification nature tipo tipologia categoria classe natura"
    " art typ kategorie categorie genre clase familia",
    "status": "status state stato zustand statut etat estado estatus situacao",
    "user": "user utente anwender utilisateur usuario",
    "priority": "priority criticality severity urgency priorita prioritat priorite prioridad"
    " prioridade",
    "maintenance": "maintenance maint pm work service intervention activity manutenzione"
    " intervento lavoro attivita instandhaltung wartung arbeit entretien travail travaux activite"
    " mantenimiento trabajo intervencion actividad manutencao trabalho servico intervencao"
    " atividade",
    "preventive": "preventive preventative routine preventiva preventivo vorbeugend praventiv"
    " preventif",
    "corrective": "corrective repair emergency unplanned unscheduled correttiva correttivo"
    " riparazione korrektiv reparatur instandsetzung ungeplant correctif reparation correctivo"
    " correctiva reparacion corretiva reparo",
    "failure": "failure fail failed fault faulty breakdown broken broke malfunction malfunct malfn"
    " defect problem damage symptom issue error alarm incident guasto guasti avaria anomalia danno"
    " storung stoerung ausfall ausgefallen fehler schaden defekt panne defaillance defaut averia"
    " fallo falla falha defeito quebra problema b-d",
    "mode": "mode fm modo modus",
    "cause": "cause reason why causa causale motivo ursache grund raison motif razon",
    "action": "action remedy solution azione rimedio massnahme remede accion solucion acao solucao"
    " work-done work-performed lavoro-svolto lavoro-eseguito",
    "replace": "replaced replacement swapped renewed sostituito sostituzione getauscht ersetzt"
    " austausch remplace remplacement reemplazado reemplazo sustituido substituido troca trocado",
    "result": "result finding outcome esito ergebnis befund resultat resultado",
    "person": "technician tech mechanic engineer assigned assignee by operator who responsible"
    " tecnico manutentore operatore esecutore techniker monteur mitarbeiter bearbeiter technicien"
    " intervenant responsable mecanico operario operador executante responsavel por par"
    " team crew squadra equipe",
    "centre": "center centre cost-center cost-centre work-center centro-costo centro-coste"
    " centro-custo centro-lavoro centro-trabalho puesto-trabajo poste-travail kostenstelle"
    " arbeitsplatz",
    "name": "name nome denominazione bezeichnung nom designation libelle nombre denominacion"
    " denominacao",
    "description": "description desc descr text summary title details descrizione testo"
    " beschreibung kurztext texte descripcion texto descricao designation libelle",
    "notes": "notes note remarks comment observation nota commento commenti osservazioni bemerkung"
    " kommentar notiz anmerkung commentaire remarque comentario observaciones observacion"
    " observacao observacoes obs",
    # How much
    "cost": "cost amount spend expense expenditure costo costi importo spesa kosten betrag cout"
    " montant depense coste importe gasto custo cst",
    "price": "price prezzo preis prix precio preco",
    "currency": "currency curr valuta wahrung devise moneda moeda",
    "unit": "unit uom um unita unitario einheit unite unitaire unidad unidade",
    "rate": "rate per hourly percent efficiency",
    "total": "total tot sum overall totale totali gesamt summe",
    "quantity": "quantity qty count quantita qta menge anzahl quantite qte cantidad quantidade qtd",
    "produced": "produced production output made pieces prodotti produzione pezzi produziert"
    " produktion stuck produites producido produccion produzido producao",
    "good": "good ok buoni conformi gut gutmenge bonnes bons conformes buenas buenos boas",
    "scrap": "scrap reject rejected defective waste nok scarti scarto ausschuss rebut rechazo"
    " merma desecho refugo rejeito sucata",
    "meter": "meter reading counter odometer contaore lettura contatore zahler zahlerstand"
    " compteur releve lectura contador horometro horimetro leitura",
    "value": "value valore wert valeur valor",
    # Words that only qualify another, and are known so that compounds can be split
    "filler": "short long original main major primary secondary free event record log breve kurz"
    " lang court bref evento ereignis evenement registro",
}

_SAP_FIELDS = {
    "aufnr": "order",
    "auart": "order type",
    "qmnum": "notification",
    "qmart": "notification type",
    "tplnr": "location",
    "equnr": "machine id",
    "pltxt eqktx": "name",
    "ktext qmtxt": "description",
    "sttxt": "status",
    "gstrp": "planned start",
    "gltrp": "planned end",
    "gstri gsuzi": "actual start",
    "getri geuzi": "actual end",
    "ausvn auztv": "failure start",
    "ausbs auztb": "failure end",
    "auszt eauszt": "failure duration",
    "maueh": "unit",
    "msaus": "failure",
    "erdat qmdat mzeit ernam": "reported",
    "gksti": "actual total cost",
    "gkstp": "planned total cost",
    "kostl gewrk arbpl": "centre",
}
"""The technical names that stand in place of headers when SAP's tables are read directly."""

LINKING_WORDS = frozenset(
    [
        "a",
        "al",
        "an",
        "at",
        "d",
        "da",
        "das",
        "de",
        "dei",
        "del",
        "dell",
        "della",
        "der",
        "des",
        "di",
        "die",
        "do",
        "dos",
        "du",
        "el",
        "em",
        "en",
        "for",
        "il",
        "in",
        "is",
        "l",
        "la",
        "le",
        "les",
        "lo",
        "of",
        "on",
        "the",
        "to",
        "was",
        "y",
        "e",
        "et",
        "und",
    ]
)

MEANINGS: dict[str, frozenset[str]] = {}
"""A word, or a phrase joined by hyphens: what it means."""

for _names, _meanings in _SAP_FIELDS.items():
    MEANINGS |= dict.fromkeys(_names.split(), frozenset(_meanings.split()))
for _meaning, _words in _WORDS.items():
    for _word in _words.split():
        MEANINGS[_word] = MEANINGS.get(_word, frozenset()) | {_meaning}
