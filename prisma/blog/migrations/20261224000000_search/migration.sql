-- Search reads a text in the same way on every server. So it uses no text search parser, only the
-- collation "C", and tables of its own for what a locale would know. The tables are in functions
-- that plain ASCII does not call, since each connection compiles a function for each tenant.
-- U+0001 stands for a break that parts two words only in scripts with spaces.

-- Checking the bodies would slow down the creation of each tenant.
SET check_function_bodies = off;

-- A text without HTML's tags and comments, and with characters in place of its entities.
-- What only looks like a tag, as in List<String> or <ada@example.com>, is text.
CREATE FUNCTION search_unmarked(source text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $function$
DECLARE
  plain text COLLATE "C" := source;
  inline CONSTANT text := 'a|abbr|b|bd[io]|big|cite|code|del|dfn|em|font|i|ins|kbd|mark|q|ruby|s|samp|'
    'small|span|strike|strong|su[bp]|time|tt|u|var|wbr';
  other CONSTANT text := 'acronym|address|area|article|aside|audio|base|blockquote|body|br|button|'
    'canvas|caption|center|circle|col|colgroup|d[dlt]|defs|details|dialog|div|embed|fieldset|'
    'figcaption|figure|footer|form|g|h[1-6r]|head|header|html|iframe|img|input|label|legend|li|link|'
    'main|map|meta|nav|noscript|object|[ou]l|optgroup|option|p|param|path|picture|polygon|pre|r[bpt]|'
    'rect|script|section|select|source|style|summary|svg|t[dhr]|table|tbody|template|textarea|'
    'tfoot|thead|title|track|video|[a-z]+[-:][a-z][-a-z]*';
  flag CONSTANT text := $$\s+[-:\w]+$$;
  pair CONSTANT text := flag || $$\s*=\s*(?:"[^"<]*"|'[^'<]*'|[^\s"'<>]+)$$;
  -- Without a value among its attributes it may be a comparison, as in: a<b and c>d
  ending CONSTANT text := '(?:(?:' || flag || ')*' || pair || '(?:' || pair || '|' || flag || $$)*)?\s*/?>$$;
  -- Entities, by name in lower case: signs that part words, letters with an ornament, and the others.
  signs CONSTANT text[] := '{
    acute,af,amp,and,ang,apos,applyfunction,ast,asymp,backepsilon,backprime,bdquo,bepsi,bne,bprime,
    breve,brvbar,bsemi,bsol,bull,bullet,cap,caret,cedil,cedilla,cent,centerdot,check,circledr,
    closecurlydoublequote,closecurlyquote,clubs,colon,comma,cong,copy,crarr,cup,curren,dagger,darr,
    dblac,ddagger,deg,diacriticalacute,diacriticaldot,diacriticaldoubleacute,diacriticalgrave,
    diacriticaltilde,diams,die,div,divide,dollar,dot,doubledot,empty,emsp,emsp13,emsp14,ensp,
    equals,equiv,euro,excl,exist,forall,frasl,ge,grave,gt,hairsp,harr,hat,hearts,hellip,horbar,
    hybull,ic,iexcl,infin,int,invisiblecomma,invisibletimes,iquest,isin,it,lang,laquo,larr,lbrace,
    lbrack,lceil,lcub,ldquo,ldquor,le,lfloor,lowast,lowbar,loz,lpar,lsaquo,lsqb,lsquo,lsquor,lt,
    macr,mdash,mediumspace,midast,middot,minus,mldr,nabla,nbsp,ndash,ne,newline,ni,nldr,
    nonbreakingspace,not,notin,nsub,numsp,nvgt,nvlt,odot,ogon,oline,opencurlydoublequote,
    opencurlyquote,oplus,or,otimes,overbar,para,part,percnt,permil,perp,pertenk,phone,plusminus,
    plusmn,pm,pound,prime,prod,prop,puncsp,qprime,quest,quot,radic,rang,raquo,rarr,rbrace,rbrack,
    rceil,rcub,rdquo,rdquor,reg,rfloor,ring,rpar,rsaquo,rsqb,rsquo,rsquor,sbquo,sdot,sect,semi,sim,
    spades,star,starf,strns,sub,sube,sum,sup,supe,tab,there4,thickspace,thinsp,thinspace,tilde,
    times,tprime,trade,uarr,uml,underbar,verbar,vert,verticalline,verythinspace,weierp,xcirc,yen
  }';
  ornate CONSTANT text := '^[a-z](acute|breve|caron|cedil|circ|dblac|dot|fr|grave|macr|ogon|opf|ring|'
    'scr|slash|strok|tilde|uml)$';
  entities CONSTANT jsonb := $${
    "acy":"а","aelig":"æ","alefsym":"א","aleph":"א","alpha":"α","angst":"a","bcy":"б","bernou":"b",
    "bernoullis":"b","beta":"β","beth":"ב","capitaldifferentiald":"d","caron":"ˇ","cayleys":"c",
    "chcy":"ч","chi":"χ","circ":"ˆ","commat":"@","complexes":"c","daleth":"ד","dash":"‐","dcy":"д",
    "dd":"d","delta":"δ","differentiald":"d","digamma":"ϝ","djcy":"ђ","dotdot":"\u20DC",
    "downbreve":"\u0311","dscy":"ѕ","dzcy":"џ","ecy":"э","ee":"e","ell":"l","eng":"ŋ","epsi":"ε",
    "epsilon":"ε","epsiv":"ε","eta":"η","eth":"ð","expectation":"e","exponentiale":"e","fcy":"ф",
    "ffilig":"ﬃ","fflig":"ﬀ","ffllig":"ﬄ","filig":"ﬁ","fjlig":"fj","fllig":"ﬂ","fnof":"ƒ",
    "fouriertrf":"f","frac12":"½","frac13":"⅓","frac14":"¼","frac15":"⅕","frac16":"⅙","frac18":"⅛",
    "frac23":"⅔","frac25":"⅖","frac34":"¾","frac35":"⅗","frac38":"⅜","frac45":"⅘","frac56":"⅚",
    "frac58":"⅝","frac78":"⅞","gamma":"γ","gammad":"ϝ","gcy":"г","gimel":"ג","gjcy":"г",
    "hacek":"ˇ","half":"½","hamilt":"h","hardcy":"ъ","hbar":"ħ","hilbertspace":"h","hyphen":"‐",
    "icy":"и","iecy":"е","ii":"i","ijlig":"ĳ","im":"i","image":"i","imaginaryi":"i","imagline":"i",
    "imagpart":"i","imath":"ı","imped":"ƶ","inodot":"ı","integers":"z","iocy":"е","iota":"ι",
    "iukcy":"і","jcy":"й","jmath":"ȷ","jsercy":"ј","jukcy":"є","kappa":"κ","kappav":"κ","kcy":"к",
    "kgreen":"ĸ","khcy":"х","kjcy":"к","lagran":"l","lambda":"λ","laplacetrf":"l","lcy":"л",
    "ljcy":"љ","lmidot":"ŀ","lrm":"\u200E","mcy":"м","mellintrf":"m","micro":"μ","mu":"μ",
    "napos":"ŉ","naturals":"n","ncy":"н","negativemediumspace":"\u200B",
    "negativethickspace":"\u200B","negativethinspace":"\u200B","negativeverythinspace":"\u200B",
    "njcy":"њ","nobreak":"\u2060","nu":"ν","num":"#","numero":"№","ocy":"о","oelig":"œ","ohm":"ω",
    "omega":"ω","omicron":"ο","order":"o","orderof":"o","ordf":"a","ordm":"o","pcy":"п",
    "period":".","phi":"φ","phiv":"φ","phmmat":"m","pi":"π","piv":"π","planck":"ħ","planckh":"h",
    "plankv":"ħ","plus":"+","poincareplane":"h","primes":"p","psi":"ψ","quaternions":"h",
    "rationals":"q","rcy":"р","re":"r","real":"r","realine":"r","realpart":"r","reals":"r",
    "rho":"ρ","rhov":"ρ","rlm":"\u200F","scy":"с","sharp":"♯","shchcy":"щ","shcy":"ш",
    "shy":"\u00AD","sigma":"σ","sigmaf":"ς","sigmav":"ς","softcy":"ь","sol":"/",
    "straightepsilon":"ε","straightphi":"φ","sup1":"1","sup2":"2","sup3":"3","szlig":"ß","tau":"τ",
    "tcy":"т","tdot":"\u20DB","theta":"θ","thetasym":"θ","thetav":"θ","thorn":"þ",
    "tripledot":"\u20DB","tscy":"ц","tshcy":"ћ","ubrcy":"у","ucy":"у","upsi":"υ","upsih":"υ",
    "upsilon":"υ","varepsilon":"ε","varkappa":"κ","varphi":"φ","varpi":"π","varrho":"ρ",
    "varsigma":"ς","vartheta":"θ","vcy":"в","xi":"ξ","yacy":"я","ycy":"ы","yicy":"і","yucy":"ю",
    "zcy":"з","zeetrf":"z","zerowidthspace":"\u200B","zeta":"ζ","zhcy":"ж","zwj":"\u200D",
    "zwnj":"\u200C"
  }$$;
BEGIN
  IF strpos(plain, '<') > 0 THEN
    plain := regexp_replace(plain, '<!--.*?-->', ' ', 'g');
    plain := regexp_replace(plain, '</?(?:' || inline || ')' || ending, chr(1), 'gi');
    -- The commonest first, since each match of a long pattern is dear.
    plain := regexp_replace(plain, '</?(?:p|li|div|t[dr]|h[1-6]|br)(?: class="[^"<]*")?>', ' ', 'g');
    plain := regexp_replace(plain, '</?(?:' || other || ')' || ending, ' ', 'gi');
  END IF;
  plain := replace(plain, '&nbsp;', ' ');
  IF strpos(plain, '&') = 0 THEN RETURN plain; END IF;
  RETURN (
    SELECT string_agg(CASE WHEN place = 1 THEN part ELSE coalesce(CASE
        WHEN lower(name) = ANY (signs) THEN ' '
        WHEN code IS NULL THEN
          coalesce(entities ->> lower(name), CASE WHEN lower(name) ~ ornate THEN left(name, 1) END)
        -- HTML reads these as Windows-1252.
        WHEN code BETWEEN 128 AND 159 THEN substr('   ƒ    ˆ Š Œ Ž           š œ žŸ', code - 127, 1)
        WHEN code BETWEEN 1 AND 55295 OR code BETWEEN 57344 AND 1114111 THEN chr(code)
        ELSE ' '
      END || substr(part, length(name) + 2), '&' || part) END, '' ORDER BY place)
    FROM string_to_table(plain, '&') WITH ORDINALITY AS parts(part, place),
      LATERAL (SELECT CASE WHEN strpos(part, ';') > 0 THEN split_part(part, ';', 1) END) AS names(name),
      LATERAL (SELECT CASE
        WHEN name ~ '^#[0-9]{1,8}$' THEN substr(name, 2)::int
        WHEN name ~* '^#x[0-9a-f]{1,7}$' THEN ('x' || lpad(substr(name, 3), 8, '0'))::bit(32)::int
      END OFFSET 0) AS codes(code));
END $function$;

-- One form for each letter, without case or accent, and a space for each sign.
-- A run of a script without spaces is set apart from its neighbours, between R and Q.
CREATE FUNCTION search_folded(source text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE AS $function$
DECLARE
  folded text COLLATE "C" := source;
  letter text COLLATE "C";
  -- Accents, the vowel points of Hebrew and Arabic, and what is invisible. Other marks spell words.
  marks CONSTANT text := $$\u00AD\u0300-\u036F\u0591-\u05BD\u05BF\u05C1\u05C2\u05C4\u05C5\u05C7\u061C\u0640$$ ||
    $$\u064B-\u065F\u0670\u180B-\u180F\u1AB0-\u1AFF\u1DC0-\u1DFF\u200C-\u200F\u202A-\u202E\u2060$$ ||
    $$\u2066-\u2069\u20D0-\u20FF\uFE00-\uFE0F\uFE20-\uFE2F\uFEFF$$;
  signs CONSTANT text := $$\u0080-\u00BF\u00D7\u00F7\u02B9-\u02FF\u0375\u03F6\u0482\u055A-\u055F\u0589-\u058F\u05BE$$ ||
    $$\u05C0\u05C3\u05C6\u05F3-\u060F\u061B-\u061F\u066A-\u066D\u06D4\u06DD\u06DE\u06E9$$ ||
    $$\u06FD\u06FE\u0700-\u070F\u07F6-\u07F9\u07FE\u07FF\u0830-\u083E\u085E\u0888\u0890\u0891$$ ||
    $$\u08E2\u0964\u0965\u0970\u09F2\u09F3\u09FA\u09FB\u09FD\u0A76\u0AF0\u0AF1\u0B70$$ ||
    $$\u0BF3-\u0BFA\u0C77\u0C7F\u0C84\u0D4F\u0D79\u0DF4\u0E3F\u0E4F\u0E5A\u0E5B\u0F01-\u0F17$$ ||
    $$\u0F1A-\u0F1F\u0F34\u0F36\u0F38\u0F3A-\u0F3D\u0F85\u0FBE-\u0FC5\u0FC7-\u0FDA\u104A-\u104F$$ ||
    $$\u109E\u109F\u10FB\u1360-\u1368\u1390-\u1399\u1400\u166D\u166E\u1680\u169B\u169C$$ ||
    $$\u16EB-\u16ED\u1735\u1736\u17D4-\u17D6\u17D8-\u17DB\u1800-\u180A\u180E\u1940-\u1945$$ ||
    $$\u19DE-\u19FF\u1A1E\u1A1F\u1AA0-\u1AA6\u1AA8-\u1AAD\u1B4E\u1B4F\u1B5A-\u1B6A\u1B74-\u1B7F$$ ||
    $$\u1BFC-\u1BFF\u1C3B-\u1C3F\u1C7E\u1C7F\u1CC0-\u1CC7\u1CD3\u200B-\u20C1\u2104-\u212E$$ ||
    $$\u213A-\u214D\u214F\u218A-\u244A\u2500-\u2775\u2794-\u2BFF\u2CE5-\u2CEA\u2CF9-\u2CFC$$ ||
    $$\u2CFE\u2CFF\u2D70\u2E00-\u2E2E\u2E30-\u3004\u3008-\u3020\u3030\u3037\u303D-\u303F\u30A0$$ ||
    $$\u30FB\u3190\u3191\u31C0-\u31EF\u327F\u4DC0-\u4DFF\uA490-\uA4C6\uA4FE\uA4FF\uA60D-\uA60F$$ ||
    $$\uA673\uA67E\uA6F2-\uA716\uA720\uA721\uA789\uA78A\uA828-\uA82B\uA836-\uA839\uA874-\uA877$$ ||
    $$\uA8CE\uA8CF\uA8F8-\uA8FA\uA8FC\uA92E\uA92F\uA95F\uA9C1-\uA9CD\uA9DE\uA9DF\uAA5C-\uAA5F$$ ||
    $$\uAA77-\uAA79\uAADE\uAADF\uAAF0\uAAF1\uAB5B\uAB6A\uAB6B\uABEB\uE000-\uF8FF\uFD3E-\uFD4F$$ ||
    $$\uFE45\uFE46\uFFF9-\uFFFF\U0001D000-\U0001D3FF\U0001F000-\U0001FBFF\U000E0000-\U0010FFFF$$;
  -- Thai, Lao, Burmese, Khmer and their relatives; Korean, whose particles join words; Japanese, Chinese, Yi.
  unspaced CONSTANT text := $$\u0E00-\u0EFF\u1000-\u109F\u1100-\u11FF\u1780-\u17FF\u1950-\u1AAF$$ ||
    $$\u1B00-\u1B7F\u3005-\u31FF\u3400-\uA4CF\uA980-\uAADF\uAC00-\uD7FF\uF900-\uFAFF$$ ||
    $$\U0001B000-\U0001B2FF\U00020000-\U0003FFFF$$;
  -- Unicode 17's cases of the letters that do not decompose, and the letters with a stroke.
  variants CONSTANT text := 'ÆÐØÞðøĐđĦħıŁłŊŋŒŦŧƁƂƄƆƇƉƊƋƎƏƐƑƒƓƔƖƗƘƜƝƟƢƤƦƧƩƬƮƱƲƳƵƷƸƼǤǶǷȜȠȢȤȷȺȻȽ'
    'ȾɁɃɄɅɆɈɊɌɎͰͲͶͿΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩςϏϘϚϜϞϠϢϤϦϨϪϬϮϷϺϽϾϿЂЄЅІЈЉЊ'
    'ЋЏАБВГДЕЖЗИКЛМНОПРСТУФХЦЧШЩЪЫЬЭЮЯѠѢѤѦѨѪѬѮѰѲѴѸѺѼѾҀҊҌҎҐҒҔҖҘҚҜҞҠҢҤҦ'
    'ҨҪҬҮҰҲҴҶҸҺҼҾӀӃӅӇӉӋӍӔӘӠӨӶӺӼӾԀԂԄԆԈԊԌԎԐԒԔԖԘԚԜԞԠԢԤԦԨԪԬԮԱԲԳԴԵԶԷԸԹԺԻԼԽ'
    'ԾԿՀՁՂՃՄՅՆՇՈՉՊՋՌՍՎՏՐՑՒՓՔՕՖႠႡႢႣႤႥႦႧႨႩႪႫႬႭႮႯႰႱႲႳႴႵႶႷႸႹႺႻႼႽႾႿჀჁჂჃჄჅჇ'
    'ჍᎠᎡᎢᎣᎤᎥᎦᎧᎨᎩᎪᎫᎬᎭᎮᎯᎰᎱᎲᎳᎴᎵᎶᎷᎸᎹᎺᎻᎼᎽᎾᎿᏀᏁᏂᏃᏄᏅᏆᏇᏈᏉᏊᏋᏌᏍᏎᏏᏐᏑᏒᏓᏔᏕᏖᏗᏘᏙᏚᏛᏜᏝᏞ'
    'ᏟᏠᏡᏢᏣᏤᏥᏦᏧᏨᏩᏪᏫᏬᏭᏮᏯᏰᏱᏲᏳᏴᏵᲀᲁᲂᲃᲄᲅᲆᲇᲈᲉᲐᲑᲒᲓᲔᲕᲖᲗᲘᲙᲚᲛᲜᲝᲞᲟᲠᲡᲢᲣᲤᲥᲦᲧᲨᲩᲪᲫᲬᲭᲮ'
    'ᲯᲰᲱᲲᲳᲴᲵᲶᲷᲸᲹᲺᲽᲾᲿẞỺỼỾ‐ℲↃ♯ⰀⰁⰂⰃⰄⰅⰆⰇⰈⰉⰊⰋⰌⰍⰎⰏⰐⰑⰒⰓⰔⰕⰖⰗⰘⰙⰚⰛⰜⰝⰞⰟⰠⰡⰢⰣⰤⰥⰦⰧⰨ'
    'ⰩⰪⰫⰬⰭⰮⰯⱠⱢⱣⱤⱧⱩⱫⱭⱮⱯⱰⱲⱵⱾⱿⲀⲂⲄⲆⲈⲊⲌⲎⲐⲒⲔⲖⲘⲚⲜⲞⲠⲢⲤⲦⲨⲪⲬⲮⲰⲲⲴⲶⲸⲺⲼⲾⳀⳂⳄⳆⳈⳊⳌⳎⳐⳒ'
    'ⳔⳖⳘⳚⳜⳞⳠⳢⳫⳭⳲꙀꙂꙄꙆꙈꙊꙌꙎꙐꙒꙔꙖꙘꙚꙜꙞꙠꙢꙤꙦꙨꙪꙬꚀꚂꚄꚆꚈꚊꚌꚎꚐꚒꚔꚖꚘꚚꜢꜤꜦꜨꜪꜬꜮꜲꜴꜶꜸꜺꜼꜾꝀꝂ'
    'ꝄꝆꝈꝊꝌꝎꝐꝒꝔꝖꝘꝚꝜꝞꝠꝢꝤꝦꝨꝪꝬꝮꝹꝻꝽꝾꞀꞂꞄꞆꞋꞍꞐꞒꞖꞘꞚꞜꞞꞠꞢꞤꞦꞨꞪꞫꞬꞭꞮꞰꞱꞲꞳꞴꞶꞸꞺꞼꞾꟀꟂꟄꟅꟆ'
    'ꟇꟉꟋꟌ꟎Ꟑ꟒꟔ꟖꟘꟚꟜꟵ𐐀𐐁𐐂𐐃𐐄𐐅𐐆𐐇𐐈𐐉𐐊𐐋𐐌𐐍𐐎𐐏𐐐𐐑𐐒𐐓𐐔𐐕𐐖𐐗𐐘𐐙𐐚𐐛𐐜𐐝𐐞𐐟𐐠𐐡𐐢𐐣𐐤𐐥𐐦𐐧𐒰𐒱𐒲𐒳𐒴𐒵𐒶𐒷𐒸𐒹𐒺'
    '𐒻𐒼𐒽𐒾𐒿𐓀𐓁𐓂𐓃𐓄𐓅𐓆𐓇𐓈𐓉𐓊𐓋𐓌𐓍𐓎𐓏𐓐𐓑𐓒𐓓𐕰𐕱𐕲𐕳𐕴𐕵𐕶𐕷𐕸𐕹𐕺𐕼𐕽𐕾𐕿𐖀𐖁𐖂𐖃𐖄𐖅𐖆𐖇𐖈𐖉𐖊𐖌𐖍𐖎𐖏𐖐𐖑𐖒𐖔𐖕𐲀𐲁𐲂𐲃'
    '𐲄𐲅𐲆𐲇𐲈𐲉𐲊𐲋𐲌𐲍𐲎𐲏𐲐𐲑𐲒𐲓𐲔𐲕𐲖𐲗𐲘𐲙𐲚𐲛𐲜𐲝𐲞𐲟𐲠𐲡𐲢𐲣𐲤𐲥𐲦𐲧𐲨𐲩𐲪𐲫𐲬𐲭𐲮𐲯𐲰𐲱𐲲𐵐𐵑𐵒𐵓𐵔𐵕𐵖𐵗𐵘𐵙𐵚𐵛𐵜𐵝𐵞𐵟𐵠'
    '𐵡𐵢𐵣𐵤𐵥𑢠𑢡𑢢𑢣𑢤𑢥𑢦𑢧𑢨𑢩𑢪𑢫𑢬𑢭𑢮𑢯𑢰𑢱𑢲𑢳𑢴𑢵𑢶𑢷𑢸𑢹𑢺𑢻𑢼𑢽𑢾𑢿𖹀𖹁𖹂𖹃𖹄𖹅𖹆𖹇𖹈𖹉𖹊𖹋𖹌𖹍𖹎𖹏𖹐𖹑𖹒𖹓𖹔𖹕𖹖𖹗𖹘𖹙𖹚'
    '𖹛𖹜𖹝𖹞𖹟𖺠𖺡𖺢𖺣𖺤𖺥𖺦𖺧𖺨𖺩𖺪𖺫𖺬𖺭𖺮𖺯𖺰𖺱𖺲𖺳𖺴𖺵𖺶𖺷𖺸𞤀𞤁𞤂𞤃𞤄𞤅𞤆𞤇𞤈𞤉𞤊𞤋𞤌𞤍𞤎𞤏𞤐𞤑𞤒𞤓𞤔𞤕𞤖𞤗𞤘𞤙𞤚𞤛𞤜𞤝𞤞𞤟𞤠𞤡'
    'Й';
  letters CONSTANT text := 'ædoþdoddhhillnnœttɓƃƅɔƈɖɗƌǝəɛffɠɣɩɨƙɯɲɵƣƥʀƨʃƭʈʊʋƴƶʒƹƽǥƕƿȝƞȣȥjⱥȼƚ'
    'ⱦɂƀʉʌɇɉɋɍɏͱͳͷϳαβγδεζηθικλμνξοπρστυφχψωσϗϙϛϝϟϡϣϥϧϩϫϭϯϸϻͻͼͽђєѕіјљњ'
    'ћџабвгдежзиклмнопрстуфхцчшщъыьэюяѡѣѥѧѩѫѭѯѱѳѵѹѻѽѿҁҋҍҏґғҕҗҙқҝҟҡңҥҧ'
    'ҩҫҭүұҳҵҷҹһҽҿӏӄӆӈӊӌӎӕәӡөӷӻӽӿԁԃԅԇԉԋԍԏԑԓԕԗԙԛԝԟԡԣԥԧԩԫԭԯաբգդեզէըթժիլխ'
    'ծկհձղճմյնշոչպջռսվտրցւփքօֆⴀⴁⴂⴃⴄⴅⴆⴇⴈⴉⴊⴋⴌⴍⴎⴏⴐⴑⴒⴓⴔⴕⴖⴗⴘⴙⴚⴛⴜⴝⴞⴟⴠⴡⴢⴣⴤⴥⴧ'
    'ⴭꭰꭱꭲꭳꭴꭵꭶꭷꭸꭹꭺꭻꭼꭽꭾꭿꮀꮁꮂꮃꮄꮅꮆꮇꮈꮉꮊꮋꮌꮍꮎꮏꮐꮑꮒꮓꮔꮕꮖꮗꮘꮙꮚꮛꮜꮝꮞꮟꮠꮡꮢꮣꮤꮥꮦꮧꮨꮩꮪꮫꮬꮭꮮ'
    'ꮯꮰꮱꮲꮳꮴꮵꮶꮷꮸꮹꮺꮻꮼꮽꮾꮿᏸᏹᏺᏻᏼᏽвдосттъѣꙋᲊაბგდევზთიკლმნოპჟრსტუფქღყშჩცძწჭხ'
    'ჯჰჱჲჳჴჵჶჷჸჹჺჽჾჿßỻỽỿ-ⅎↄ#ⰰⰱⰲⰳⰴⰵⰶⰷⰸⰹⰺⰻⰼⰽⰾⰿⱀⱁⱂⱃⱄⱅⱆⱇⱈⱉⱊⱋⱌⱍⱎⱏⱐⱑⱒⱓⱔⱕⱖⱗⱘ'
    'ⱙⱚⱛⱜⱝⱞⱟⱡɫᵽɽⱨⱪⱬɑɱɐɒⱳⱶȿɀⲁⲃⲅⲇⲉⲋⲍⲏⲑⲓⲕⲗⲙⲛⲝⲟⲡⲣⲥⲧⲩⲫⲭⲯⲱⲳⲵⲷⲹⲻⲽⲿⳁⳃⳅⳇⳉⳋⳍⳏⳑⳓ'
    'ⳕⳗⳙⳛⳝⳟⳡⳣⳬⳮⳳꙁꙃꙅꙇꙉꙋꙍꙏꙑꙓꙕꙗꙙꙛꙝꙟꙡꙣꙥꙧꙩꙫꙭꚁꚃꚅꚇꚉꚋꚍꚏꚑꚓꚕꚗꚙꚛꜣꜥꜧꜩꜫꜭꜯꜳꜵꜷꜹꜻꜽꜿꝁꝃ'
    'ꝅꝇꝉꝋꝍꝏꝑꝓꝕꝗꝙꝛꝝꝟꝡꝣꝥꝧꝩꝫꝭꝯꝺꝼᵹꝿꞁꞃꞅꞇꞌɥꞑꞓꞗꞙꞛꞝꞟꞡꞣꞥꞧꞩɦɜɡɬɪʞʇʝꭓꞵꞷꞹꞻꞽꞿꟁꟃꞔʂᶎ'
    'ꟈꟊɤꟍ꟏ꟑꟓꟕꟗꟙꟛƛꟶ𐐨𐐩𐐪𐐫𐐬𐐭𐐮𐐯𐐰𐐱𐐲𐐳𐐴𐐵𐐶𐐷𐐸𐐹𐐺𐐻𐐼𐐽𐐾𐐿𐑀𐑁𐑂𐑃𐑄𐑅𐑆𐑇𐑈𐑉𐑊𐑋𐑌𐑍𐑎𐑏𐓘𐓙𐓚𐓛𐓜𐓝𐓞𐓟𐓠𐓡𐓢'
    '𐓣𐓤𐓥𐓦𐓧𐓨𐓩𐓪𐓫𐓬𐓭𐓮𐓯𐓰𐓱𐓲𐓳𐓴𐓵𐓶𐓷𐓸𐓹𐓺𐓻𐖗𐖘𐖙𐖚𐖛𐖜𐖝𐖞𐖟𐖠𐖡𐖣𐖤𐖥𐖦𐖧𐖨𐖩𐖪𐖫𐖬𐖭𐖮𐖯𐖰𐖱𐖳𐖴𐖵𐖶𐖷𐖸𐖹𐖻𐖼𐳀𐳁𐳂𐳃'
    '𐳄𐳅𐳆𐳇𐳈𐳉𐳊𐳋𐳌𐳍𐳎𐳏𐳐𐳑𐳒𐳓𐳔𐳕𐳖𐳗𐳘𐳙𐳚𐳛𐳜𐳝𐳞𐳟𐳠𐳡𐳢𐳣𐳤𐳥𐳦𐳧𐳨𐳩𐳪𐳫𐳬𐳭𐳮𐳯𐳰𐳱𐳲𐵰𐵱𐵲𐵳𐵴𐵵𐵶𐵷𐵸𐵹𐵺𐵻𐵼𐵽𐵾𐵿𐶀'
    '𐶁𐶂𐶃𐶄𐶅𑣀𑣁𑣂𑣃𑣄𑣅𑣆𑣇𑣈𑣉𑣊𑣋𑣌𑣍𑣎𑣏𑣐𑣑𑣒𑣓𑣔𑣕𑣖𑣗𑣘𑣙𑣚𑣛𑣜𑣝𑣞𑣟𖹠𖹡𖹢𖹣𖹤𖹥𖹦𖹧𖹨𖹩𖹪𖹫𖹬𖹭𖹮𖹯𖹰𖹱𖹲𖹳𖹴𖹵𖹶𖹷𖹸𖹹𖹺'
    '𖹻𖹼𖹽𖹾𖹿𖺻𖺼𖺽𖺾𖺿𖻀𖻁𖻂𖻃𖻄𖻅𖻆𖻇𖻈𖻉𖻊𖻋𖻌𖻍𖻎𖻏𖻐𖻑𖻒𖻓𞤢𞤣𞤤𞤥𞤦𞤧𞤨𞤩𞤪𞤫𞤬𞤭𞤮𞤯𞤰𞤱𞤲𞤳𞤴𞤵𞤶𞤷𞤸𞤹𞤺𞤻𞤼𞤽𞤾𞤿𞥀𞥁𞥂𞥃'
    'й';
BEGIN
  -- A trade mark would decompose into letters of the word before it.
  folded := normalize(replace(replace(replace(folded, '™', ' '), '℠', ' '), chr(8203), chr(1)), NFKD);
  folded := replace(replace(folded, 'и' || chr(774), 'й'), 'И' || chr(774), 'й');
  folded := lower(regexp_replace(folded, '[' || marks || ']+', '', 'g'));
  -- For the whole text, translate() would compare each character with each variant.
  FOR letter IN SELECT DISTINCT string_to_table(regexp_replace(folded, '[^' || variants || ']+', '', 'g'), NULL) LOOP
    folded := replace(folded, letter, translate(letter, variants, letters));
  END LOOP;
  folded := replace(replace(replace(replace(folded, 'ß', 'ss'), 'æ', 'ae'), 'œ', 'oe'), 'þ', 'th');
  folded := regexp_replace(folded, '[' || signs || ']+', ' ', 'g');
  IF folded !~ ('[' || unspaced || ']') THEN RETURN folded; END IF;
  folded := regexp_replace(normalize(folded, NFC),
    '[' || unspaced || $$](?:\u0001*[$$ || unspaced || '])*', $$ R\&Q $$, 'g');
  IF strpos(folded, chr(1)) = 0 THEN RETURN folded; END IF;
  -- Each run ends in Q, so a break after one of its characters is within it.
  RETURN regexp_replace(folded, '([' || unspaced || $$])\u0001+$$, $$\1$$, 'g');
END $function$;

-- A text's words in their order, with one space before and after each. Capitals are free to mark
-- what else counts: cS is C#, cP is C++, Dnet is .NET. A longer word is found without its ++ too.
CREATE FUNCTION search_text(source text) RETURNS text
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $function$
DECLARE
  words text COLLATE "C" := source;
BEGIN
  IF strpos(words, '<') > 0 OR strpos(words, '&') > 0 THEN words := public.search_unmarked(words); END IF;
  IF octet_length(words) > length(words) THEN words := public.search_folded(words);
  ELSE words := lower(words);
  END IF;
  words := replace(words, '_', ' ');
  IF strpos(words, '#') > 0 OR strpos(words, '++') > 0 OR strpos(words, '.net') > 0 THEN
    words := regexp_replace(words, $$\m([a-z])#(?![a-z])$$, $$\1S $$, 'g');
    words := regexp_replace(words, $$\m([a-z])\+\+$$, $$\1P $$, 'g');
    words := regexp_replace(words, $$\m([a-z]+)\+\+$$, $$\1 \1P $$, 'g');
    words := regexp_replace(words, $$\.net\M$$, ' Dnet net', 'g');
  END IF;
  RETURN regexp_replace(' ' || words || ' ',
    $$ [^\w\u0080-\U0010FFFF]+|[^ \w\u0080-\U0010FFFF][^\w\u0080-\U0010FFFF]*$$, ' ', 'g');
END $function$;

-- What the index holds of a post, and what a search asks it for. A run stands for its characters and
-- their pairs, and outside Chinese, Japanese and Korean, which have many characters, for triples too.
CREATE OR REPLACE FUNCTION search_words(source text) RETURNS text[]
LANGUAGE plpgsql IMMUTABLE STRICT PARALLEL SAFE COST 500 AS $function$
DECLARE
  spaced text COLLATE "C" := public.search_text(source);
  -- The cast cuts a word that an index could not hold.
  words text[] COLLATE "C" := string_to_array(btrim(spaced), ' ')::varchar(200)[];
  letters text[] COLLATE "C";
BEGIN
  IF strpos(spaced, 'R') = 0 THEN RETURN ARRAY(SELECT DISTINCT unnest(words)); END IF;
  letters := string_to_array((SELECT string_agg(btrim(run, 'RQ'), ' ')
    FROM string_to_table(spaced, ' ') AS run WHERE run LIKE 'R%'), NULL);
  RETURN ARRAY(
    SELECT word FROM unnest(words) AS word WHERE word NOT LIKE 'R%'
    UNION SELECT gram FROM (
      SELECT unnest(ARRAY[a, a || b, CASE WHEN ascii(a) < 12288 THEN a || b || c END]) AS gram
      FROM (SELECT unnest(letters) AS a, unnest(letters[2:]) AS b, unnest(letters[3:]) AS c) AS triples
    ) AS grams WHERE strpos(gram, ' ') = 0);
END $function$;

-- As it was, so that the release before still uses it during a deployment.
DROP INDEX IF EXISTS "Post_search_idx";
CREATE INDEX "Post_search_idx" ON "Post" USING gin (search_words("title" || ' ' || "content"));
